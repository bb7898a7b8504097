#include "trace/complaint/sightings.h"

#include "flow/flow.h"

#include <stdio.h>

enum {
    KEYS_MAX = 50, /* for one flow */
    KEY_NAME_SIZE = 512
};

static struct sighting *find(struct sightings *sightings, const struct log_entry *entry)
{
    const char *const parts[] = {entry->customer, entry->flow, entry->identity, entry->login,
                                 entry->rfid};
    buf_truncate(&sightings->key, 0);
    for (size_t i = 0; i < ARRAY_LEN(parts); i++)
        buf_add(&sightings->key, parts[i], strlen(parts[i]) + 1);
    sightings->arena->failed |= sightings->key.failed;
    return map_get(&sightings->index, buf_span(&sightings->key));
}

/* Of the key that `find` has just built. */
static struct sighting *add_new(struct sightings *sightings)
{
    struct arena *arena = sightings->arena;
    const char *key = arena_copy(arena, buf_span(&sightings->key));
    struct sighting *sighting = arena_alloc(arena, sizeof *sighting);
    struct sighting **items =
        arena_grow(arena, sightings->items, sightings->count, sizeof(struct sighting *));
    if (arena->failed ||
        !map_put(&sightings->index, (struct span){key, sightings->key.len}, sighting)) {
        arena->failed = true;
        return NULL;
    }
    const char **parts[] = {&sighting->customer, &sighting->kind, &sighting->identity,
                            &sighting->login, &sighting->rfid};
    for (size_t i = 0; i < ARRAY_LEN(parts); i++, key += strlen(key) + 1)
        *parts[i] = key;
    items[sightings->count++] = sighting;
    sightings->items = items;
    return sighting;
}

static void copy_cut(char *out, size_t size, struct span text)
{
    size_t len = text.len < size ? text.len : size - 1;
    *(char *)mempcpy(out, text.p, len) = '\0';
}

static const char *key_name(char name[KEY_NAME_SIZE], struct span domain, struct span selector)
{
    copy_cut(name, KEY_NAME_SIZE / 2, selector);
    copy_cut(stpcpy(name + strlen(name), " "), KEY_NAME_SIZE / 2, domain);
    return name;
}

static void add_keys(struct arena *arena, struct sighting *sighting, const char *domains,
                     const char *selectors)
{
    struct span more_domains = span_of(domains), more_selectors = span_of(selectors);
    for (struct span domain, selector; more_domains.len && more_selectors.len;) {
        char name[KEY_NAME_SIZE];
        span_cut(&more_domains, ',', &domain);
        span_cut(&more_selectors, ',', &selector);
        if (sighting->keys.count < KEYS_MAX &&
            !strings_contain(&sighting->keys, key_name(name, domain, selector)))
            strings_add(&sighting->keys, arena, arena_strdup(arena, name));
    }
}

void sightings_add(struct sightings *sightings, const struct log_entry *entry)
{
    if (!entry->flow[0] || strcmp(entry->flow, flow_kind_name(FLOW_NONE)) == 0)
        return;
    struct sighting *sighting = find(sightings, entry);
    if (!sighting && !(sighting = add_new(sightings)))
        return;
    if (entry->time >= sighting->tally.last) {
        sighting->order = ++sightings->lines;
        copy_cut(sighting->queue_id, sizeof sighting->queue_id, span_of(entry->queue_id));
        copy_cut(sighting->client, sizeof sighting->client, span_of(entry->client));
    }
    tally_add(&sighting->tally, entry);
    add_keys(sightings->arena, sighting, entry->signers, entry->selectors);
    add_keys(sightings->arena, sighting, entry->sealer, entry->seal_selector);
}

const struct sighting *sightings_find(struct sightings *sightings, const struct log_entry *entry)
{
    return find(sightings, entry);
}

bool sighting_has_key(const struct sighting *sighting, const char *domain, const char *selector)
{
    char name[KEY_NAME_SIZE];
    return strings_contain(&sighting->keys, key_name(name, span_of(domain), span_of(selector)));
}

void sightings_free(struct sightings *sightings)
{
    map_free(&sightings->index);
    buf_free(&sightings->key);
}
