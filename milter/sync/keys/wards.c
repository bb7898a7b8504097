#include "sync/keys/wards.h"

#include "mail/domain.h"

enum {
    NOTICE_SECONDS = 30 * 86400
};

bool ward_save(struct upkeep *upkeep, const struct ward *ward, bool reload)
{
    struct sync_run *run = upkeep->run;
    const struct key_state *state = ward->state;
    const char *path = arena_printf(run->arena, "%s/" KEY_STATE_NAME, state->directory);
    struct buf text = {0};
    struct error error = {"out of memory"};
    if (upkeep->broken)
        return false;
    key_state_format(&text, state);
    upkeep->broken = run->arena->failed || (reload && !store_owe_reload(&run->store, &error)) ||
                     !store_directory(&run->store, state->directory, &error) ||
                     !store_write(&run->store, path, &text, &error);
    buf_free(&text);
    return !upkeep->broken || journal_fail(&run->journal, EX_CANTCREAT, "%s", error.text);
}

static const struct keyring_entry *operators_keys(const struct config *config, const char *domain)
{
    return map_get(&config->keys.by_domain, span_of(domain));
}

static bool is_listed(const struct config *config, const char *domain)
{
    return strcmp(domain, config->domain) == 0 ||
           map_get(&config->customers.by_domain, span_of(domain));
}

static bool is_asked(const struct sync_run *run, const char *domain)
{
    return strings_contain(&run->rotate, domain) || strings_contain(&run->revoke, domain);
}

/* One that is yet to sign counts too. */
static bool has_key_left_alone(const struct sync_run *run, const struct key_state *state)
{
    for (const struct keyring_entry *entry = operators_keys(run->config, state->domain); entry;
         entry = entry->next)
        if (!key_state_find(state, entry->signer.selector) &&
            (!entry->not_after || entry->not_after > run->now))
            return true;
    return false;
}

/* The calls below return whether they have changed the state. */

static bool forget_keys_taken_away(struct sync_run *run, struct key_state *state)
{
    size_t kept = 0;
    for (size_t i = 0; i < state->count; i++) {
        struct key_life *key = state->keys[i];
        if (key->made || keyring_find(&run->config->keys, state->domain, key->selector))
            state->keys[kept++] = key;
        else
            journal_change(&run->journal, "%s: key %s: forgotten, because its file is gone",
                           state->domain, key->selector);
    }
    bool changed = kept < state->count;
    state->count = kept;
    return changed;
}

static bool adopt(struct sync_run *run, struct key_state *state, const struct keyring_entry *entry)
{
    struct key_life life = {.selector = entry->signer.selector, .signing = run->now};
    struct error error;
    struct key *key = key_load(entry->file, &error);
    if (!key)
        return journal_fail(&run->journal, EX_CONFIG, "%s", error.text);
    life.type = key_type(key);
    key_free(key);
    if (life.type == KEY_ED25519 && !run->config->sync.ed25519) {
        if (is_asked(run, state->domain))
            journal_warning(&run->journal,
                            "%s: key %s goes on signing: an Ed25519 key is replaced only with "
                            "sync.ed25519 = true",
                            state->domain, life.selector);
        return false;
    }
    if (entry->not_after > NOTICE_SECONDS)
        life.due = entry->not_after - NOTICE_SECONDS;
    journal_change(&run->journal, "%s: key %s: adopted, as asked", state->domain, life.selector);
    return key_state_add(run->arena, state, life) != NULL;
}

static bool adopt_keys(struct sync_run *run, struct key_state *state)
{
    bool changed = false;
    for (const struct keyring_entry *entry = operators_keys(run->config, state->domain); entry;
         entry = entry->next)
        if (keyring_is_current(entry, run->now) && !key_state_find(state, entry->signer.selector))
            changed |= adopt(run, state, entry);
    return changed;
}

/* A domain that never was a customer's cannot leave: logins at it need no entry. */
static bool follow_customers(struct sync_run *run, struct key_state *state)
{
    bool listed = is_listed(run->config, state->domain);
    if (listed == (state->joined && !state->left) || (!listed && !state->joined))
        return false;
    if (state->count && (state->left || !listed))
        journal_change(&run->journal, "%s: %s", state->domain,
                       listed ? "is a customer's again, so its keys stay"
                              : "is no customer's any more, so its keys will be retired");
    state->joined = listed ? run->now : state->joined;
    state->left = listed ? 0 : run->now;
    return state->count > 0;
}

static bool is_misplaced(struct upkeep *upkeep, const struct key_state *state,
                         const struct key_life *key)
{
    struct error error;
    bool cname;
    return publisher_needs_cname(&upkeep->publisher, state->domain, &cname, &error) == EX_OK &&
           (cname != (key->target != NULL) ||
            (cname && !domain_is_within(key->target, upkeep->settings->cname_zone)));
}

/* A successor that waits already stays, unless it may have leaked too, or waits in vain. */
static void ask_for_successors(struct upkeep *upkeep, struct key_state *state)
{
    struct sync_run *run = upkeep->run;
    bool revoke = strings_contain(&run->revoke, state->domain);
    bool under_way[KEY_ED25519 + 1] = {false};
    if (state->left)
        state->joined = state->left = 0;
    for (size_t i = state->count; i-- > 0;) {
        struct key_life *key = state->keys[i];
        if (revoke && !key->removed && !key->revoked)
            key->revoked = run->now;
        if (key->retired)
            continue;
        if (key->signing) {
            key->due = under_way[key->type] ? key->due : run->now;
        } else if (revoke || is_misplaced(upkeep, state, key)) {
            key->retired = key->stopped = run->now;
            journal_change(&run->journal, "%s: key %s: given up before it signed, as asked",
                           state->domain, key->selector);
        } else {
            under_way[key->type] = true;
        }
    }
}

static void prepare(struct upkeep *upkeep, struct ward *ward)
{
    struct sync_run *run = upkeep->run;
    struct key_state *state = ward->state;
    bool asked = is_asked(run, state->domain);
    bool changed = forget_keys_taken_away(run, state);
    if (asked || upkeep->settings->adopt_keys)
        changed |= adopt_keys(run, state);
    changed |= follow_customers(run, state);
    if (asked)
        ask_for_successors(upkeep, state);
    ward->wants_key =
        asked || (upkeep->settings->make_keys && is_listed(run->config, state->domain) &&
                  domain_parent(state->domain) && !has_key_left_alone(run, state));
    if (changed || (asked && state->count))
        ward_save(upkeep, ward, false);
}

static void add_asked(struct sync_run *run, const struct strings *asked, struct strings *domains)
{
    const struct config *config = run->config;
    for (size_t i = 0; i < asked->count; i++) {
        const char *domain = asked->items[i];
        if (!is_listed(config, domain) && !operators_keys(config, domain) &&
            !map_get(&config->key_states, span_of(domain)))
            journal_fail(&run->journal, EX_DATAERR,
                         "%s has no key and is no customer's domain; see `relayflow keys`", domain);
        else
            strings_add(domains, run->arena, domain);
    }
}

static struct strings list_domains(struct sync_run *run)
{
    const struct config *config = run->config;
    struct strings domains = {0};
    size_t position = 0;
    for (const struct key_state *state; (state = map_next(&config->key_states, &position));)
        strings_add(&domains, run->arena, state->domain);
    for (size_t i = 0; config->sync.adopt_keys && i < config->keys.count; i++)
        strings_add(&domains, run->arena, config->keys.items[i]->signer.domain);
    if (config->sync.make_keys)
        strings_add(&domains, run->arena, config->domain);
    for (size_t i = 0; config->sync.make_keys && i < config->customers.count; i++) {
        const struct customer *customer = config->customers.items[i];
        strings_add(&domains, run->arena, customer->domain);
        for (size_t j = 0; j < customer->domains.count; j++)
            strings_add(&domains, run->arena, customer->domains.items[j]);
    }
    add_asked(run, &run->rotate, &domains);
    add_asked(run, &run->revoke, &domains);
    strings_sort(&domains);
    return domains;
}

static struct key_state *state_of(struct sync_run *run, const char *domain)
{
    struct key_state *state = map_get(&run->config->key_states, span_of(domain));
    if (state || !(state = arena_alloc(run->arena, sizeof *state)))
        return state;
    state->domain = domain;
    state->directory = arena_printf(run->arena, "%s/%s", run->config->key_directory, domain);
    return state->directory && map_put(&run->config->key_states, span_of(domain), state) ? state
                                                                                         : NULL;
}

bool wards_gather(struct upkeep *upkeep)
{
    struct sync_run *run = upkeep->run;
    struct strings domains = list_domains(run);
    upkeep->wards = arena_array(run->arena, domains.count, sizeof *upkeep->wards);
    for (size_t i = 0; i < domains.count && !run->arena->failed && !upkeep->broken; i++) {
        struct key_state *state = state_of(run, domains.items[i]);
        if (!state) {
            run->arena->failed = true;
        } else if (state->lost) {
            journal_fail(&run->journal, EX_DATAERR,
                         "%s/" KEY_STATE_NAME " is missing; restore it, or delete the "
                         "*" KEY_STATE_SUFFIX " files beside it to have new keys made",
                         state->directory);
        } else {
            upkeep->wards[upkeep->count].state = state;
            prepare(upkeep, &upkeep->wards[upkeep->count++]);
        }
    }
    return !run->arena->failed && !upkeep->broken;
}
