#include "dns/zone.h"

#include "dns/rdata.h"
#include "util/map.h"

#include <stdlib.h>

struct record_set {
    struct span *records;
    size_t count;
};

struct dns_zone {
    struct arena arena;
    struct map sets;    /* by dns_question_key */
    struct map names;   /* the owners and their ancestors */
    struct map records; /* by that key and the data, to drop repeats as a server does */
};

static bool put(struct dns_zone *zone, struct map *map, struct span key, void *value)
{
    key.p = arena_copy(&zone->arena, key);
    return key.p && value && map_put(map, key, value);
}

static bool add_name(struct dns_zone *zone, const struct dns_name *name)
{
    struct span rest = dns_name_span(name);
    struct span label;

    while (!map_get(&zone->names, rest)) {
        if (!put(zone, &zone->names, rest, zone))
            return false;
        dns_name_next_label(&rest, &label);
    }
    return true;
}

static bool add_data(struct dns_zone *zone, const struct dns_question *question, struct span data)
{
    struct span key = dns_question_key(question);
    struct span whole = {NULL, key.len + data.len};
    char *bytes = arena_alloc(&zone->arena, whole.len);

    if (!bytes)
        return false;
    memcpy(mempcpy(bytes, key.p, key.len), data.p, data.len);
    whole.p = bytes;
    if (map_get(&zone->records, whole))
        return true;

    struct record_set *set = map_get(&zone->sets, key);
    if (!set) {
        set = arena_alloc(&zone->arena, sizeof *set);
        if (!put(zone, &zone->sets, key, set))
            return false;
    }
    set->records = arena_grow(&zone->arena, set->records, set->count, sizeof *set->records);
    if (!set->records)
        return false;
    set->records[set->count++] = span_skip(whole, key.len);
    return map_put(&zone->records, whole, zone);
}

/* The name's labels up to "_domainkey", or none if it has no such label. */
static struct span selector_part(const struct dns_name *name)
{
    struct span rest = dns_name_span(name);
    struct span label;

    while (dns_name_next_label(&rest, &label))
        if (span_is(label, "_domainkey"))
            return (struct span){name->labels, name->len - rest.len};
    return (struct span){0};
}

/* The comment is "----- DKIM key SELECTOR for DOMAIN". Without -d the tool fills in a stand-in. */
static void add_genkey_domain(struct dns_name *owner, struct span comment)
{
    struct span before;
    struct dns_name domain;

    if (selector_part(owner).len != owner->len || !span_starts(comment, "----- DKIM") ||
        !span_cut_at(&comment, " for ", &before))
        return;
    if (!span_is(comment, "example.com") && !span_is(comment, "localhost") &&
        dns_name_parse(comment, &domain))
        dns_name_append(owner, &domain);
}

static bool add_record(void *arg, const struct dns_master_record *record, struct error *error)
{
    struct dns_zone *zone = arg;
    struct dns_question question = {.name = record->owner};
    struct buf data = {0};
    bool ok = dns_rdata_encode(record, &question.type, &data, error);

    add_genkey_domain(&question.name, record->comment);
    if (ok && (data.failed || !add_name(zone, &question.name) ||
               (question.type != 0 && !add_data(zone, &question, buf_span(&data)))))
        ok = error_set(error, "out of memory");
    buf_free(&data);
    return ok;
}

struct dns_zone *dns_zone_parse(struct span text, const char *label, struct error *error)
{
    struct dns_zone *zone = calloc(1, sizeof *zone);

    if (!zone)
        return error_null(error, "out of memory");
    if (!dns_master_read(text, label, add_record, zone, error)) {
        dns_zone_free(zone);
        return NULL;
    }
    map_free(&zone->records);
    return zone;
}

void dns_zone_free(struct dns_zone *zone)
{
    if (!zone)
        return;
    map_free(&zone->sets);
    map_free(&zone->names);
    map_free(&zone->records);
    arena_free(&zone->arena);
    free(zone);
}

/* Finds the name whose records answer for this one. Wildcards follow RFC 4592 section 3.3.1. */
static bool find_source(const struct dns_zone *zone, const struct dns_name *name,
                        struct dns_name *source)
{
    struct span rest = dns_name_span(name);
    struct span selector = selector_part(name);
    struct span label;

    *source = *name;
    if (map_get(&zone->names, rest))
        return true;
    if (selector.len > 0 && map_get(&zone->names, selector)) {
        source->len = (uint8_t)selector.len;
        return true;
    }
    while (dns_name_next_label(&rest, &label) && !map_get(&zone->names, rest))
        ;
    source->len = 0;
    dns_name_add_label(source, span_of("*"));
    while (dns_name_next_label(&rest, &label))
        dns_name_add_label(source, label);
    return map_get(&zone->names, dns_name_span(source));
}

static const struct record_set *find_set(const struct dns_zone *zone, const struct dns_name *name,
                                         uint16_t type)
{
    struct dns_question question = {type, *name};

    return map_get(&zone->sets, dns_question_key(&question));
}

struct dns_answer dns_zone_answer(const struct dns_zone *zone, struct arena *arena,
                                  const struct dns_question *question)
{
    struct dns_answer answer = {0};
    struct dns_name name = question->name;
    char text[DNS_NAME_TEXT_SIZE];

    for (size_t aliases = 0; aliases <= DNS_ALIASES_MAX; aliases++) {
        struct dns_name source;
        bool exists = find_source(zone, &name, &source);
        const struct record_set *set = find_set(zone, &source, question->type);
        const struct record_set *alias = set ? NULL : find_set(zone, &source, DNS_CNAME);
        size_t at = 0;

        if (!alias) {
            answer.records = set ? set->records : NULL;
            answer.count = set ? set->count : 0;
            dns_answer_conclude(&answer, exists);
            return answer;
        }
        if (!dns_name_read(alias->records[0], &at, &name))
            return dns_answer_trouble("a CNAME record is malformed");
        answer.canonical_name = arena_strdup(arena, dns_name_format(&name, text));
    }
    return dns_answer_trouble("the CNAME records form a loop or too long a chain");
}
