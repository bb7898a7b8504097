#include "sync/keys/making.h"

#include "sync/keys/names.h"
#include "sync/keys/schedule.h"
#include "sync/keys/wards.h"

#include <errno.h>
#include <unistd.h>

enum {
    RSA_BITS = 2048,
    NAME_MAX_BYTES = 253
};

/* Why a key of that type is needed now; or NULL. */
static const char *need(const struct upkeep *upkeep, const struct ward *ward, enum key_type type)
{
    const struct key_state *state = ward->state;
    bool has_type = false;
    bool has_any = false;
    if (state->left || (type == KEY_ED25519 && !upkeep->settings->ed25519))
        return NULL;
    for (size_t i = 0; i < state->count; i++) {
        const struct key_life *key = state->keys[i];
        has_any |= !key->retired;
        if (key->retired || key->type != type)
            continue;
        has_type = true;
        struct step step = schedule_next(upkeep->settings, state, key);
        if (step.kind == STEP_REPLACE && step.at <= upkeep->run->now)
            return step.at == key->due ? "a rotation was asked for" : "a rotation is due";
    }
    return !has_type && (has_any || ward->wants_key) ? "the domain has none of this type" : NULL;
}

size_t making_count(const struct upkeep *upkeep, const struct ward *ward)
{
    return (size_t)(need(upkeep, ward, KEY_RSA) != NULL) +
           (need(upkeep, ward, KEY_ED25519) != NULL);
}

static bool choose_name(struct upkeep *upkeep, const struct key_state *state, struct key_life *key)
{
    struct sync_run *run = upkeep->run;
    struct error error;
    bool cname;
    if (publisher_needs_cname(&upkeep->publisher, state->domain, &cname, &error) != EX_OK) {
        journal_wait(&run->journal, "%s: a new key waits for sync.update_server: %s", state->domain,
                     error.text);
        return false;
    }
    key->selector = cname
                        ? names_free_selector(run->config, state, key->type, run->now)
                        : names_dated_selector(run->arena, run->config, state, key->type, run->now);
    if (!key->selector) {
        journal_wait(&run->journal, "%s: a new key waits until one of the two CNAMEs is free",
                     state->domain);
        return false;
    }
    if (cname)
        key->target =
            names_target(run->arena, upkeep->settings->cname_zone, state->domain, key->selector);
    if (span_of(key->target).len <= NAME_MAX_BYTES &&
        span_of(names_asked(&upkeep->scratch, state->domain, key->selector)).len <= NAME_MAX_BYTES)
        return true;
    journal_warning(&run->journal, "%s: gets no key: its record's name would be too long for DNS",
                    state->domain);
    return false;
}

/* The state names a key before its file exists. So a key file without a state is never the work of
 * a crash, and means that the state was lost. */
static void order(struct upkeep *upkeep, struct ward *ward, enum key_type type, const char *why)
{
    struct sync_run *run = upkeep->run;
    struct key_life key = {.type = type, .made = run->now};
    if (!choose_name(upkeep, ward->state, &key) || !key_state_add(run->arena, ward->state, key) ||
        !ward_save(upkeep, ward, false))
        return;
    journal_change(&run->journal, "%s: key %s: made (%s, %zu of %zu), because %s",
                   ward->state->domain, key.selector, key_type_name(type), ++run->keys_made,
                   upkeep->to_make, why);
}

static void write_if_missing(struct upkeep *upkeep, const struct key_state *state,
                             const struct key_life *life)
{
    struct sync_run *run = upkeep->run;
    const char *path = key_state_file(&upkeep->scratch, state, life);
    struct error error;
    struct buf pem = {0};
    if (!path || access(path, F_OK) == 0 || errno != ENOENT)
        return;
    struct key *key = key_generate(life->type, RSA_BITS, &error);
    if (key)
        key_write_pem(&pem, key);
    if (!key || !store_write(&run->store, path, &pem, &error)) {
        journal_fail(&run->journal, EX_CANTCREAT, "%s", error.text);
        upkeep->broken = true;
    }
    buf_wipe(&pem);
    key_free(key);
}

void making_order(struct upkeep *upkeep, struct ward *ward)
{
    for (enum key_type type = KEY_RSA; type <= KEY_ED25519; type++) {
        const char *why = need(upkeep, ward, type);
        if (why)
            order(upkeep, ward, type, why);
    }
}

void making_write(struct upkeep *upkeep, struct ward *ward)
{
    const struct key_state *state = ward->state;
    for (size_t i = 0; i < state->count && !upkeep->broken && !upkeep->run->store.dry; i++)
        if (schedule_next(upkeep->settings, state, state->keys[i]).kind == STEP_PUBLISH)
            write_if_missing(upkeep, state, state->keys[i]);
}
