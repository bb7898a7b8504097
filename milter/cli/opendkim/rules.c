#include "cli/opendkim/rules.h"

#include "cli/opendkim/dataset.h"
#include "mail/domain.h"
#include "mail/header.h"
#include "util/map.h"
#include "util/text.h"

#include <stdlib.h>

#define NEW_SELECTOR "relay"

/* Of the keys kept so far. */
struct index {
    struct import *import;
    struct map by_name;
    struct map by_domain;
    struct map with_several; /* domains that have more than one */
    struct map parents;      /* domains that have a key below them */
};

static bool has(const struct map *map, const char *key)
{
    return map_get(map, span_of(key)) != NULL;
}

static void put(struct index *index, struct map *map, const char *key, const void *value)
{
    if (!map_put(map, span_of(key), (void *)value))
        index->import->arena->failed = true;
}

/* The key must stay in place. */
static void keep_key(struct index *index, const struct imported_key *key)
{
    import_add_key(index->import, key);
    if (!key->domain)
        return;
    put(index, &index->by_name, import_key_name(index->import, key), key);
    put(index, has(&index->by_domain, key->domain) ? &index->with_several : &index->by_domain,
        key->domain, key);
    for (const char *parent = key->domain; (parent = domain_parent(parent));)
        put(index, &index->parents, parent, key);
}

static void keep_key_of(struct index *index, const struct grant *grant)
{
    const char *name = import_key_name(index->import, &grant->key);
    const struct imported_key *kept = map_get(&index->by_name, span_of(name));
    if (!kept)
        keep_key(index, &grant->key);
    else if (strcmp(kept->file, grant->key.file) != 0)
        import_note(index->import, NOTE_NOT_CARRIED,
                    "%s: mail from %s is signed with %s, not %s, because %s can be only one key",
                    grant->origin, grant->pattern, kept->file, grant->key.file, name);
}

/* A key for every domain is the relay's too. Any other may be known to its customer. */
static struct imported_key key_for_relay(struct import *import, const struct grants *grants)
{
    const char *domain = import->domain;
    const char *address = arena_printf(import->arena, "postmaster@%s", domain);
    for (size_t i = 0; address && i < grants->count; i++) {
        struct imported_key key = grants->items[i].key;
        if (!key.domain && text_matches(grants->items[i].pattern, address))
            return (struct imported_key){domain, key.selector, key.file, NULL, false};
    }
    import_note(import, NOTE_TO_DO,
                "OpenDKIM has no key for the relay's domain %s, so it gets a new one; publish what "
                "relayflow dns %s prints, or import again with a --domain that has a key",
                domain, domain);
    const char *file = arena_printf(import->arena, "%s." NEW_SELECTOR ".pem", domain);
    return (struct imported_key){domain, NEW_SELECTOR, file ? file : "", NULL, true};
}

/* Whether the grant's mail gets just that key with no rule at all. */
static bool needs_no_rule(const struct index *index, const struct grant *grant)
{
    const char *domain = grant->key.domain;
    if (!domain || !grant->from || strcmp(grant->from, domain) != 0 ||
        has(&index->with_several, domain))
        return false;
    const char *wildcards = span_starts(span_of(grant->pattern), "*@*.") ? "*@*." : "*@";
    return span_starts(span_of(grant->pattern), wildcards) &&
           !strchr(grant->pattern + strlen(wildcards), '*') &&
           !(wildcards[2] && has(&index->parents, domain));
}

static int by_precedence(const void *left, const void *right)
{
    const struct grant *a = left;
    const struct grant *b = right;
    if (a->precedence != b->precedence)
        return a->precedence < b->precedence ? -1 : 1;
    return a->position < b->position ? -1 : a->position > b->position;
}

/* A rule names the selector only where it must, so that a domain's next key signs with no edit. */
static void add_rules(const struct index *index, const struct grants *grants)
{
    struct import *import = index->import;
    import->rules = arena_array(import->arena, grants->count, sizeof *import->rules);
    for (size_t i = 0; import->rules && i < grants->count; i++) {
        const struct grant *grant = &grants->items[i];
        struct imported_key key = grant->key;
        if (key.domain && !has(&index->with_several, key.domain))
            key.selector = NULL;
        if (key.domain)
            key.file = NULL;
        import->rules[import->rule_count++] = (struct imported_rule){
            grant->written ? grant->written : grant->pattern, key.domain, key.selector, key.file,
            grants->multiple && i + 1 < grants->count};
    }
}

static void read_sender_headers(struct import *import)
{
    struct strings names = {0};
    struct dataset set;
    dataset_read(import, import_take(import, "SenderHeaders"), &set);
    for (size_t i = 0; i < set.count; i++) {
        const char *name = set.items[i].key + (set.items[i].key[0] == '+');
        if (strcmp(name, "*") == 0)
            name = "From";
        if (header_name_is_valid(span_of(name)) && name[0] != '-' && !strpbrk(name, ";,*"))
            strings_add(&names, import->arena, name);
        else
            import_note(import, NOTE_NOT_CARRIED, "%s: %s is not one field's name",
                        set.items[i].origin, name);
    }
    /* Mail that has a From never gets further down the list. */
    if (names.count && !span_is_nocase(span_of(names.items[0]), "From"))
        import->sender_headers = names;
}

void rules_choose_keys(struct import *import, struct grants *grants)
{
    struct index index = {.import = import};
    struct imported_key relays;
    if (grants->count)
        qsort(grants->items, grants->count, sizeof *grants->items, by_precedence);
    for (size_t i = 0; i < grants->count; i++)
        keep_key_of(&index, &grants->items[i]);
    if (!has(&index.by_domain, import->domain)) {
        relays = key_for_relay(import, grants);
        keep_key(&index, &relays);
    }
    read_sender_headers(import);
    bool needed = import->sender_headers.count;
    for (size_t i = 0; !needed && i < grants->count; i++)
        needed = !needs_no_rule(&index, &grants->items[i]);
    if (needed)
        add_rules(&index, grants);
    map_free(&index.by_name);
    map_free(&index.by_domain);
    map_free(&index.with_several);
    map_free(&index.parents);
}
