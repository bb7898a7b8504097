#include "trace/complaint/sync_key.h"

#include "sig/arc_verify.h"
#include "sig/dkim_verify.h"

struct trial {
    const char *domain, *selector;
    const struct key *key;
};

static const struct key *key_on_trial(const void *data, const char *domain, const char *selector)
{
    const struct trial *trial = data;
    return strcmp(domain, trial->domain) == 0 && span_is_nocase(span_of(selector), trial->selector)
               ? trial->key
               : NULL;
}

/* Without DNS no other key is found, so whatever passes, passes with this one. */
static bool has_signed(const char *path, const struct headers *headers, const char *domain,
                       const char *selector)
{
    struct error error;
    struct key *key = key_load(path, &error);
    const struct trial trial = {domain, selector, key};
    struct arena arena = {0};
    struct sig_context context = {.arena = &arena,
                                  .body = body_new(&arena),
                                  .now = time(NULL),
                                  .thorough = true,
                                  .ignore_expiry = true,
                                  .own_key = key_on_trial,
                                  .own_key_data = &trial};
    struct dkim_results dkim = {0};
    struct arc_chain chain = {0};
    bool passes = false;
    if (context.body) {
        dkim_verify_start(&context, headers, &dkim);
        arc_verify_start(&context, headers, &chain);
        body_end(context.body);
        dkim_verify_finish(&context, headers, &dkim);
        arc_verify_finish(&context, headers, &chain);
    }
    for (size_t i = 0; i < dkim.count; i++)
        passes |= dkim.items[i].header_passes;
    for (size_t i = 0; i < chain.count; i++)
        passes |= chain.sets[i].seal_passes || chain.sets[i].header_passes;
    body_free(context.body);
    arena_free(&arena);
    key_free(key);
    return passes;
}

const char *sync_key_file(struct arena *arena, const struct config *config,
                          const struct headers *headers, const char *domain, const char *selector)
{
    struct key_state state = {.domain = domain};
    const char *chosen = NULL;
    struct error error;
    if (config->key_directory)
        state.directory = arena_printf(arena, "%s/%s", config->key_directory, domain);
    if (!state.directory || !key_state_read(arena, &state, &error))
        return NULL;
    for (size_t i = 0; i < state.count; i++) {
        const struct key_life *life = state.keys[i];
        if (!life->made || !life->signing || !span_is_nocase(span_of(selector), life->selector))
            continue;
        if (chosen && has_signed(chosen, headers, domain, selector))
            break;
        chosen = key_state_file(arena, &state, life);
    }
    return chosen;
}
