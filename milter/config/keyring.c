#include "config/keyring.h"

bool keyring_add(struct keyring *keyring, struct arena *arena, struct keyring_entry *entry)
{
    if (!entry->signer.domain) {
        entry->next = keyring->any_domain;
        keyring->any_domain = entry;
        return true;
    }
    struct keyring_entry **items =
        arena_grow(arena, keyring->items, keyring->count, sizeof(struct keyring_entry *));
    if (!items)
        return false;
    keyring->items = items;

    struct span domain = span_of(entry->signer.domain);
    struct keyring_entry *last = map_get(&keyring->by_domain, domain);
    if (!last && !map_put(&keyring->by_domain, domain, entry))
        return false;
    while (last && last->next)
        last = last->next;
    if (last)
        last->next = entry;
    items[keyring->count++] = entry;
    return true;
}

void keyring_free(struct keyring *keyring)
{
    for (size_t i = 0; i < keyring->count; i++)
        key_free((struct key *)keyring->items[i]->signer.key);
    for (struct keyring_entry *entry = keyring->any_domain; entry; entry = entry->next)
        key_free((struct key *)entry->signer.key);
    map_free(&keyring->by_domain);
}

static const struct keyring_entry *with_selector(const struct keyring_entry *entry,
                                                 const char *selector)
{
    while (entry && !span_is_nocase(span_of(selector), entry->signer.selector))
        entry = entry->next;
    return entry;
}

const struct keyring_entry *keyring_find(const struct keyring *keyring, const char *domain,
                                         const char *selector)
{
    return with_selector(map_get(&keyring->by_domain, span_of(domain)), selector);
}

const struct keyring_entry *keyring_find_signer(const struct keyring *keyring, const char *domain,
                                                const char *selector)
{
    const struct keyring_entry *entry = keyring_find(keyring, domain, selector);
    return entry ? entry : with_selector(keyring->any_domain, selector);
}

bool keyring_is_current(const struct keyring_entry *entry, time_t now)
{
    return now >= entry->not_before && (!entry->not_after || now < entry->not_after);
}

static const struct keyring_entry *current_from(const struct keyring_entry *entry, time_t now)
{
    while (entry && !keyring_is_current(entry, now))
        entry = entry->next;
    return entry;
}

const struct keyring_entry *keyring_first(const struct keyring *keyring, const char *domain,
                                          time_t now)
{
    return current_from(map_get(&keyring->by_domain, span_of(domain)), now);
}

const struct keyring_entry *keyring_next(const struct keyring_entry *entry, time_t now)
{
    return current_from(entry->next, now);
}

const struct keyring_entry *keyring_sealer(const struct keyring *keyring, const char *domain,
                                           time_t now)
{
    const struct keyring_entry *best = NULL;
    for (const struct keyring_entry *entry = keyring_first(keyring, domain, now); entry;
         entry = keyring_next(entry, now))
        if (entry->signer.key && key_type(entry->signer.key) == KEY_RSA &&
            (!best || entry->not_before < best->not_before))
            best = entry;
    return best;
}
