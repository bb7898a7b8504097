#include "cli/keys/published.h"

#include "sync/keys/names.h"
#include "sync/keys/schedule.h"

#include <unistd.h>

/* An operator's key that expired so long ago that no mail needs its record. Where sync keeps no
 * keys, scripts rely on getting every listed key. */
static bool has_lapsed(const struct config *config, const struct keyring_entry *entry, time_t now)
{
    return (config->sync.make_keys || config->key_states.count) && entry->not_after &&
           entry->not_after + config->sync.keep_records_ms / 1000 <= now;
}

const struct key_life *published_adopted(const struct config *config,
                                         const struct keyring_entry *entry)
{
    const struct key_state *state = map_get(&config->key_states, span_of(entry->signer.domain));
    const struct key_life *key = state ? key_state_find(state, entry->signer.selector) : NULL;
    return key && !key->made ? key : NULL;
}

struct strings published_domains(struct arena *arena, const struct config *config,
                                 const struct strings *domains)
{
    struct strings found = {0};
    size_t position = 0;
    for (const struct key_state *state; (state = map_next(&config->key_states, &position));)
        if (records_are_wanted(domains, state->domain))
            strings_add(&found, arena, state->domain);
    strings_sort(&found);
    return found;
}

/* `name` replaces the usual one, unless it is NULL. */
static bool add_text(struct records *records, struct keyring_entry entry, const char *name,
                     struct error *error)
{
    size_t before = records->count;
    struct key *key = key_load(entry.file, error);
    if (!key)
        return false;
    entry.signer.key = key;
    records_add_key(records, &entry);
    if (name && records->count > before)
        records->items[before].name = name;
    key_free(key);
    return true;
}

/* A key whose making was cut short has no file yet. */
static bool add_life(struct records *records, const struct config *config,
                     const struct key_state *state, const struct key_life *key, struct error *error)
{
    const struct keyring_entry entry = {
        .signer = {.domain = state->domain, .selector = key->selector},
        .file = names_key_file(records->arena, config, state, key),
        .not_after = key->retired};
    if (!entry.file || (!key->published && !key->signing && access(entry.file, F_OK) != 0))
        return true;
    return add_text(records, entry, key->target, error);
}

/* Both of a type, though one is idle most of the time: the customer is asked only once. */
static void add_cnames(struct records *records, const struct config *config,
                       const struct key_state *state, enum key_type type)
{
    struct arena *arena = records->arena;
    for (size_t turn = 0; turn < NAMES_FIXED; turn++) {
        const char *selector = names_fixed_selector(type, turn);
        const struct key_life *key = key_state_find(state, selector);
        const char *target = key && !key->removed ? key->target : NULL;
        if (!target && config->sync.cname_zone)
            target = names_target(arena, config->sync.cname_zone, state->domain, selector);
        if (target)
            records_add(records,
                        (struct record){.name = names_asked(arena, state->domain, selector),
                                        .type = "CNAME",
                                        .data = arena_printf(arena, "%s.", target)});
    }
}

static bool add_state(struct records *records, const struct config *config,
                      const struct key_state *state, time_t now, bool only_missing,
                      struct error *error)
{
    bool behind_cnames[KEY_ED25519 + 1] = {false};
    for (size_t i = 0; i < state->count; i++) {
        const struct key_life *key = state->keys[i];
        struct step step = schedule_next(&config->sync, state, key);
        if (key->removed || (step.kind == STEP_REMOVE && step.at <= now) ||
            (only_missing && (key->signing || key->retired)))
            continue;
        behind_cnames[key->type] |= key->target != NULL;
        if (!(only_missing && key->published) && !add_life(records, config, state, key, error))
            return false;
    }
    for (enum key_type type = KEY_RSA; type <= KEY_ED25519; type++)
        if (behind_cnames[type])
            add_cnames(records, config, state, type);
    return true;
}

bool published_add(struct records *records, const struct config *config,
                   const struct strings *domains, time_t now, struct error *error)
{
    struct strings managed = published_domains(records->arena, config, domains);
    for (size_t i = 0; i < config->keys.count; i++) {
        const struct keyring_entry *entry = config->keys.items[i];
        if (records_are_wanted(domains, entry->signer.domain) &&
            !published_adopted(config, entry) && !has_lapsed(config, entry, now) &&
            !add_text(records, *entry, NULL, error))
            return false;
    }
    for (size_t i = 0; i < managed.count; i++)
        if (!add_state(records, config, map_get(&config->key_states, span_of(managed.items[i])),
                       now, false, error))
            return false;
    return true;
}

bool published_add_missing(struct records *records, const struct config *config, const char *domain,
                           struct error *error)
{
    return add_state(records, config, map_get(&config->key_states, span_of(domain)), 0, true,
                     error);
}
