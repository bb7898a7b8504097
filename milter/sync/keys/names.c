#include "sync/keys/names.h"

const char *names_dated_selector(struct arena *arena, const struct config *config,
                                 const struct key_state *state, enum key_type type, time_t now)
{
    char day[32];
    struct tm today;
    strftime(day, sizeof day,
             type == KEY_RSA ? KEY_STATE_PREFIX "%Y%m%d" : KEY_STATE_PREFIX "%Y%m%de",
             gmtime_r(&now, &today));
    const char *selector = arena_strdup(arena, day);
    for (unsigned number = 2; selector && (key_state_find(state, selector) ||
                                           keyring_find(&config->keys, state->domain, selector));)
        selector = arena_printf(arena, "%s-%u", day, number++);
    return selector;
}

const char *names_fixed_selector(enum key_type type, size_t turn)
{
    static const char *const selectors[][NAMES_FIXED] = {
        [KEY_RSA] = {KEY_STATE_PREFIX "1", KEY_STATE_PREFIX "2"},
        [KEY_ED25519] = {KEY_STATE_PREFIX "3", KEY_STATE_PREFIX "4"}};
    return selectors[type][turn];
}

const char *names_free_selector(const struct config *config, const struct key_state *state,
                                enum key_type type, time_t now)
{
    for (size_t turn = 0; turn < NAMES_FIXED; turn++) {
        const char *selector = names_fixed_selector(type, turn);
        const struct key_life *last = key_state_find(state, selector);
        if (!keyring_find(&config->keys, state->domain, selector) &&
            (!last || (last->removed && last->removed + NAMES_TTL <= now)))
            return selector;
    }
    return NULL;
}

const char *names_target(struct arena *arena, const char *zone, const char *domain,
                         const char *selector)
{
    return arena_printf(arena, "%s.%s.%s", selector, domain, zone);
}

const char *names_asked(struct arena *arena, const char *domain, const char *selector)
{
    return arena_printf(arena, "%s._domainkey.%s", selector, domain);
}

const char *names_record(struct arena *arena, const struct key_state *state,
                         const struct key_life *key)
{
    return key->target ? key->target : names_asked(arena, state->domain, key->selector);
}

const char *names_key_file(struct arena *arena, const struct config *config,
                           const struct key_state *state, const struct key_life *key)
{
    if (key->made)
        return key_state_file(arena, state, key);
    const struct keyring_entry *entry = keyring_find(&config->keys, state->domain, key->selector);
    return entry ? entry->file : NULL;
}
