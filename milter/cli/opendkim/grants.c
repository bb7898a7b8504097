#include "cli/opendkim/grants.h"

#include "cli/opendkim/dataset.h"
#include "config/signing_table.h"
#include "mail/domain.h"
#include "util/map.h"
#include "util/text.h"

#include <glob.h>

#define NO_WILDCARD "only refile: reads \"*\" as a wildcard"

enum {
    PEM_WIDTH = 64,
    LABELS_MAX = 128
};

struct reading {
    struct import *import;
    struct arena *arena;
    struct grants *grants;
    struct dataset key_table;
    struct map key_by_name;      /* of struct dataset_item */
    struct strings key_patterns; /* the names with a "*", if that is a wildcard */
    struct map used;             /* the same, once a rule has named it */
    struct map earlier;          /* patterns so far */
    struct strings wide;         /* of those, the ones with a "*" in the domain */
};

static const char *lower(struct arena *arena, const char *text)
{
    struct buf copy = {0};
    buf_add_lower(&copy, span_of(text));
    const char *result = arena_take(arena, &copy);
    return result ? result : "";
}

static void remember(struct reading *reading, struct map *map, const char *key, const void *value)
{
    if (!map_get(map, span_of(key)) && !map_put(map, span_of(key), (void *)value))
        reading->arena->failed = true;
}

/* Puts `filling` in the place of each "%". */
static const char *fill(struct arena *arena, const char *text, const char *filling)
{
    struct buf result = {0};
    for (; *text; text++)
        buf_add_span(&result, *text == '%' ? span_of(filling) : (struct span){text, 1});
    const char *copy = arena_take(arena, &result);
    return copy ? copy : "";
}

static struct grant grant_for(struct arena *arena, const char *origin, const char *local,
                              const char *domain)
{
    const char *pattern = arena_printf(arena, "%s@%s", local, domain);
    const char *named = domain + strspn(domain, "*.");
    return (struct grant){.origin = origin,
                          .pattern = lower(arena, pattern),
                          .from = domain_normalize(arena, span_of(named), NULL),
                          .any_user = strcmp(local, "*") == 0,
                          .any_domain = !named[0]};
}

static const char *domain_part(const struct grant *grant)
{
    const char *at = strrchr(grant->pattern, '@');
    return at ? at + 1 : "";
}

static bool is_wide(const struct grant *grant)
{
    return strchr(domain_part(grant), '*') != NULL;
}

bool grant_is_aligned(const struct grant *grant)
{
    return grant->from && domain_is_within(grant->from, grant->key.domain);
}

/* Of keys that are no patterns, OpenDKIM looks up the domain, then each parent, then "*"; and each
 * with the user before it does without. */
static size_t lookup_order(const struct grant *grant)
{
    size_t steps = is_wide(grant) ? LABELS_MAX : 0;
    for (const char *domain = grant->from; steps && domain; domain = domain_parent(domain))
        steps--;
    return 2 * steps + grant->any_user;
}

/* False if the grant does not cover that domain. */
static bool narrow(struct arena *arena, struct grant *grant, const char *domain)
{
    const char *from = domain_normalize(arena, span_of(domain), NULL);
    if (!from || !text_matches(domain_part(grant), domain))
        return false;
    int local_len = (int)(domain_part(grant) - grant->pattern);
    grant->pattern = lower(arena, arena_printf(arena, "%.*s%s", local_len, grant->pattern, domain));
    grant->written = NULL;
    grant->from = from;
    grant->any_domain = false;
    return true;
}

/* A key in the table is base64 DER. PKCS#8 has a SEQUENCE where PKCS#1 has the modulus. */
static const char *pem_of(struct arena *arena, const char *base64)
{
    bool pkcs8 = strstr(base64, "BgkqhkiG9w0BAQEF") || span_starts(span_of(base64), "MC4CAQAw");
    const char *label = pkcs8 ? "PRIVATE KEY" : "RSA PRIVATE KEY";
    struct buf pem = {0};
    buf_addf(&pem, "-----BEGIN %s-----\n", label);
    for (struct span rest = span_of(base64); rest.len; rest = span_skip(rest, PEM_WIDTH))
        buf_addf(&pem, "%.*s\n", PEM_WIDTH, rest.p);
    buf_addf(&pem, "-----END %s-----\n", label);
    return arena_take(arena, &pem);
}

static bool is_path(const char *text)
{
    return text[0] == '/' || span_starts(span_of(text), "./") || span_starts(span_of(text), "../");
}

static void add_grant(struct reading *reading, struct grant grant, struct imported_key key)
{
    struct arena *arena = reading->arena;
    struct grants *grants = reading->grants;
    bool of_sender = strcmp(key.domain, "%") == 0;
    bool any_domain = of_sender && is_wide(&grant);
    const char *domain = of_sender ? domain_part(&grant) : key.domain;
    grant.position = grants->count;
    grant.key.domain = domain_normalize(arena, span_of(domain), NULL);
    grant.key.selector = domain_normalize(arena, span_of(key.selector), NULL);
    if ((!grant.key.domain && !any_domain) || !grant.key.selector) {
        import_note(reading->import, NOTE_NOT_CARRIED,
                    "%s: the key for %s has a domain or a selector that is no DNS name",
                    grant.origin, grant.pattern);
        return;
    }
    if (is_path(key.file)) {
        grant.key.file = import_path(reading->import, fill(arena, key.file, domain_part(&grant)));
    } else {
        const char *stem =
            any_domain ? arena_printf(arena, "any-%zu", grant.position) : grant.key.domain;
        grant.key.file = arena_printf(arena, "%s.%s.pem", stem, grant.key.selector);
        grant.key.pem = pem_of(arena, key.file);
    }
    struct grant *items = arena_grow(arena, grants->items, grants->count, sizeof *items);
    if (!items || arena->failed)
        return;
    items[grants->count++] = grant;
    grants->items = items;
}

/* With "%" in the path, the files that exist say which domains there are. */
static void add_grants_by_file(struct reading *reading, struct grant grant, struct imported_key key)
{
    struct arena *arena = reading->arena;
    const char *path = import_path(reading->import, key.file);
    size_t marks = 0;
    for (const char *mark = path; (mark = strchr(mark, '%')); mark++)
        marks++;
    glob_t found = {0};
    if (marks && glob(fill(arena, path, "*"), 0, NULL, &found) == 0) {
        for (size_t i = 0; i < found.gl_pathc; i++) {
            const char *file = found.gl_pathv[i];
            size_t len = (strlen(file) + marks - strlen(path)) / marks;
            struct span rest = span_skip(span_of(file), strcspn(path, "%"));
            const char *domain =
                arena_copy(arena, (struct span){rest.p, len < rest.len ? len : rest.len});
            struct grant one = grant;
            if (domain && strcmp(fill(arena, path, domain), file) == 0 &&
                narrow(arena, &one, domain))
                add_grant(reading, one, key);
        }
    }
    globfree(&found);
}

static void add_grants(struct reading *reading, struct grant grant, struct imported_key key)
{
    bool by_file = is_path(key.file) && strchr(key.file, '%');
    size_t before = reading->grants->count;
    bool of_sender = strcmp(key.domain, "%") == 0;
    if (!is_wide(&grant) || (!by_file && !(of_sender && reading->import->strict))) {
        add_grant(reading, grant, key);
        return;
    }
    if (by_file)
        add_grants_by_file(reading, grant, key);
    if (reading->grants->count == before)
        import_note(reading->import, NOTE_NOT_CARRIED,
                    "%s: %s is signed under whatever domain From names, and no file tells which "
                    "those are; add an entry to keys for each (they can share a file)",
                    grant.origin, grant.pattern);
    else if (!reading->import->strict)
        import_note(reading->import, NOTE_DIFFERENCE,
                    "%s: only the key files that exist now were listed; add later ones to keys, or "
                    "use key_directory",
                    grant.origin);
}

static void add_table_key(struct reading *reading, struct grant grant,
                          const struct dataset_item *item)
{
    struct arena *arena = reading->arena;
    struct span rest = span_of(item->value);
    struct span domain;
    struct span selector;
    remember(reading, &reading->used, item->key, item);
    if (!span_cut(&rest, ':', &domain) || !span_cut(&rest, ':', &selector) || !rest.len) {
        import_note(reading->import, NOTE_NOT_CARRIED, "%s: the value is not DOMAIN:SELECTOR:FILE",
                    item->origin);
        return;
    }
    struct imported_key key = {.domain = arena_copy(arena, domain),
                               .selector = arena_copy(arena, selector),
                               .file = rest.p};
    if (!arena->failed)
        add_grants(reading, grant, key);
}

static const struct dataset_item *key_named(const struct reading *reading, const char *name)
{
    return map_get(&reading->key_by_name, span_of(lower(reading->arena, name)));
}

/* The first line that fits. */
static const struct dataset_item *find_key(const struct reading *reading, const char *name)
{
    const struct dataset_item *exact = key_named(reading, name);
    for (size_t i = 0; i < reading->key_patterns.count; i++) {
        if (text_matches(reading->key_patterns.items[i], name)) {
            const struct dataset_item *item = key_named(reading, reading->key_patterns.items[i]);
            return exact && exact < item ? exact : item;
        }
    }
    return exact;
}

/* The name "%" is the sender's domain, so KeyTable's names say which domains there are. */
static void add_keys_by_name(struct reading *reading, const struct grant *grant)
{
    bool strict = reading->import->strict;
    bool by_pattern =
        !strict && reading->key_table.patterns && grant->any_user && grant->any_domain;
    for (size_t i = 0; i < reading->key_table.count; i++) {
        const struct dataset_item *item = &reading->key_table.items[i];
        struct grant one = *grant;
        if (narrow(reading->arena, &one, item->key)) {
            add_table_key(reading, one, strict ? item : find_key(reading, item->key));
        } else if (by_pattern && strchr(item->key, '*')) {
            one = grant_for(reading->arena, grant->origin, "*", item->key);
            one.precedence = grant->precedence;
            add_table_key(reading, one, item);
        }
    }
}

static void follow_rule(struct reading *reading, struct grant grant, const char *value)
{
    size_t name_len = strcspn(value, ":");
    const char *name = arena_copy(reading->arena, (struct span){value, name_len});
    if (!name)
        return;
    if (value[name_len])
        import_note(reading->import, NOTE_NOT_CARRIED, "%s: signatures get no i= tag",
                    grant.origin);
    if (strcmp(name, "%") == 0 && is_wide(&grant)) {
        add_keys_by_name(reading, &grant);
        return;
    }
    const struct dataset_item *item =
        find_key(reading, strcmp(name, "%") == 0 ? domain_part(&grant) : name);
    if (item)
        add_table_key(reading, grant, item);
    else
        import_note(reading->import, NOTE_NOT_CARRIED, "%s: KeyTable has no key named \"%s\"",
                    grant.origin, name);
}

/* A refile: key is a pattern for the whole address. Any other is one of "user@host", "host",
 * "user@.domain", ".domain", "user@*" and "*". Returns why the key matches nothing, or NULL. */
static const char *read_rule(struct arena *arena, const struct dataset_item *item, bool patterns,
                             struct grant *grant)
{
    const char *key = item->key;
    const char *at = strrchr(key, '@');
    const char *local = at ? arena_copy(arena, (struct span){key, (size_t)(at - key)}) : "*";
    const char *domain = at ? at + 1 : key;
    if (!patterns && domain[0] == '.')
        domain = arena_printf(arena, "*%s", domain);
    if (!local || !domain)
        return "memory ran out";
    *grant = grant_for(arena, item->origin, local, domain);
    grant->precedence = patterns ? 0 : lookup_order(grant);
    grant->written = patterns && !at ? lower(arena, key) : NULL;
    if (patterns)
        return at || strchr(key, '*') ? NULL : "refile: compares whole addresses";
    const char *star = strchr(key, '*');
    return star && (star != domain || star[1]) ? NO_WILDCARD : NULL;
}

/* Whether signing_table can say the same. If not, it notes why. */
static bool is_pattern(struct reading *reading, const struct grant *grant)
{
    const char *pattern = grant->written ? grant->written : grant->pattern;
    const char *problem = NULL;
    if (reading->import->strict)
        return true;
    /* refile: hands these to regcomp as they are. */
    if (strpbrk(pattern, "?[](){}|^$\\"))
        problem = "is a regular expression; write one line for each address or domain";
    else if (!signing_rule_pattern(reading->arena, pattern))
        problem = "fits no address, so OpenDKIM never applied it";
    if (problem)
        import_note(reading->import, NOTE_NOT_CARRIED, "%s: %s %s", grant->origin, pattern,
                    problem);
    return !problem;
}

static bool is_hidden(struct reading *reading, const struct grant *grant, bool patterns)
{
    const char *everyone = arena_printf(reading->arena, "*@%s", domain_part(grant));
    bool hidden = map_get(&reading->earlier, span_of(grant->pattern)) ||
                  (patterns && map_get(&reading->earlier, span_of(everyone)));
    for (size_t i = 0; patterns && !hidden && i < reading->wide.count; i++)
        hidden = text_matches(reading->wide.items[i], grant->pattern);
    remember(reading, &reading->earlier, grant->pattern, grant->pattern);
    if (is_wide(grant))
        strings_add(&reading->wide, reading->arena, grant->pattern);
    return hidden && !(patterns && reading->grants->multiple);
}

static void read_tables(struct reading *reading, const struct parameter *key_table)
{
    struct import *import = reading->import;
    const struct dataset *keys = &reading->key_table;
    struct dataset rules;
    bool readable = dataset_read(import, import_take(import, "SigningTable"), &rules);
    if (!dataset_read(import, key_table, &reading->key_table))
        return;
    for (size_t i = 0; i < keys->count; i++) {
        const char *name = keys->items[i].key;
        remember(reading, &reading->key_by_name, lower(reading->arena, name), &keys->items[i]);
        if (keys->patterns && strchr(name, '*'))
            strings_add(&reading->key_patterns, reading->arena, name);
    }
    for (size_t i = 0; i < rules.count; i++) {
        struct grant grant;
        const char *idle = read_rule(reading->arena, &rules.items[i], rules.patterns, &grant);
        if (!idle && is_hidden(reading, &grant, rules.patterns))
            idle = "an earlier line matches first";
        if (idle)
            import_note(import, NOTE_NOT_CARRIED, "%s: OpenDKIM never applied %s, because %s",
                        rules.items[i].origin, rules.items[i].key, idle);
        else if (is_pattern(reading, &grant))
            follow_rule(reading, grant, rules.items[i].value);
    }
    for (size_t i = 0; readable && i < keys->count; i++)
        if (!map_get(&reading->used, span_of(keys->items[i].key)))
            import_note(import, NOTE_NOT_CARRIED, "%s: no line of SigningTable uses this key",
                        keys->items[i].origin);
}

/* They are signed under the nearest parent that Domain lists. */
static void add_subdomains(struct reading *reading, const struct grant *parent,
                           struct imported_key key)
{
    const char *below = arena_printf(reading->arena, "*.%s", domain_part(parent));
    if (!below || !parent->from || is_wide(parent))
        return;
    struct grant grant = grant_for(reading->arena, parent->origin, "*", below);
    grant.precedence = lookup_order(&grant);
    key.domain = domain_part(parent);
    key.file = fill(reading->arena, key.file, key.domain);
    add_grant(reading, grant, key);
}

static void read_single_key(struct reading *reading, const struct parameter *domain,
                            const struct parameter *selector, const struct parameter *file)
{
    struct import *import = reading->import;
    struct dataset domains;
    dataset_read(import, domain, &domains);
    struct imported_key key = {
        .domain = "%", .selector = selector->value, .file = import_path(import, file->value)};
    bool subdomains = import_take_flag(import, "SubDomains") && !import->strict;
    for (size_t i = 0; i < domains.count; i++) {
        const struct dataset_item *item = &domains.items[i];
        struct grant grant = grant_for(reading->arena, item->origin, "*", item->key);
        if (is_wide(&grant) && !domains.patterns && strcmp(item->key, "*") != 0)
            import_note(import, NOTE_NOT_CARRIED,
                        "%s: OpenDKIM never applied %s, because " NO_WILDCARD, item->origin,
                        item->key);
        else if (is_pattern(reading, &grant))
            add_grants(reading, grant, key);
        if (subdomains)
            add_subdomains(reading, &grant, key);
    }
}

void grants_read(struct import *import, struct grants *grants)
{
    struct reading reading = {.import = import, .arena = import->arena, .grants = grants};
    const struct parameter *key_table = import_take(import, "KeyTable");
    const struct parameter *domain = import_take(import, "Domain");
    const struct parameter *selector = import_take(import, "Selector");
    const struct parameter *file = import_take(import, "KeyFile");
    const struct parameter *any = domain ? domain : selector ? selector : file;
    *grants = (struct grants){.multiple = import_take_flag(import, "MultipleSignatures")};
    grants->multiple &= key_table != NULL;
    if (key_table)
        read_tables(&reading, key_table);
    if (!key_table && domain && selector && file)
        read_single_key(&reading, domain, selector, file);
    else if (any)
        import_note(import, NOTE_NOT_CARRIED, "%s: Domain, Selector and KeyFile count only %s",
                    any->origin, key_table ? "without a KeyTable" : "all together");
    map_free(&reading.key_by_name);
    map_free(&reading.used);
    map_free(&reading.earlier);
}
