#include "cli/setup/records.h"

#include "dns/exchangers.h"
#include "mail/domain.h"
#include "util/clock.h"

#include <stdio.h>

enum {
    TTL = 3600,
    TXT_STRING_MAX = 255, /* RFC 1035 section 3.3 */
    PREFERENCE = 10
};

void records_add(struct records *records, struct record record)
{
    struct record *items =
        arena_grow(records->arena, records->items, records->count, sizeof record);
    if (!items || records->arena->failed)
        return;
    records->items = items;
    items[records->count++] = record;
}

static const char *validity(struct arena *arena, const struct keyring_entry *entry)
{
    char when[CLOCK_TEXT_SIZE];
    time_t now = time(NULL);
    if (entry->not_before > now)
        return arena_printf(arena, "signs from %s", clock_format(entry->not_before, when));
    if (!entry->not_after)
        return NULL;
    return arena_printf(arena, "%s until %s", entry->not_after > now ? "signs" : "signed",
                        clock_format(entry->not_after, when));
}

void records_add_key(struct records *records, const struct keyring_entry *entry)
{
    struct arena *arena = records->arena;
    struct buf text = {0};
    struct buf data = {0};
    key_write_record(&text, entry->signer.key);
    for (size_t at = 0; at < text.len; at += TXT_STRING_MAX)
        buf_addf(&data, "%s\"%.*s\"", at ? " " : "", TXT_STRING_MAX, text.data + at);
    const char *name =
        arena_printf(arena, "%s._domainkey.%s", entry->signer.selector, entry->signer.domain);
    records_add(records, (struct record){name, "TXT", arena_take(arena, &data),
                                         arena_take(arena, &text), validity(arena, entry)});
}

bool records_are_wanted(const struct strings *domains, const char *domain)
{
    for (size_t i = 0; i < domains->count; i++)
        if (domain_is_within(domain, domains->items[i]))
            return true;
    return !domains->count;
}

static void add_client_mx(struct records *records, const struct config *config, const char *domain)
{
    struct arena *arena = records->arena;
    for (size_t i = 0; i < config->mtls.client_hosts.count; i++) {
        const char *host = config->mtls.client_hosts.items[i];
        struct buf generic = {0};
        struct span type;
        if (!exchanger_add_generic(&generic, (uint16_t)config->mtls.client_mx_type, PREFERENCE,
                                   host))
            continue;
        struct span data = span_of(arena_take(arena, &generic));
        span_cut(&data, ' ', &type);
        records_add(records,
                    (struct record){domain, arena_copy(arena, type), data.p, NULL,
                                    arena_printf(arena, "Client MX %d %s", PREFERENCE, host)});
    }
}

static void add_caa(struct records *records, const struct customer *customer, const char *domain)
{
    for (size_t i = 0; i < customer->smime_issuers.count; i++)
        records_add(records,
                    (struct record){.name = domain,
                                    .type = "CAA",
                                    .data = arena_printf(records->arena, "0 issuemail \"%s\"",
                                                         customer->smime_issuers.items[i])});
}

static void add_customer(struct records *records, const struct config *config,
                         enum record_kind kind, const struct customer *customer,
                         const struct strings *domains)
{
    for (size_t i = 0; i <= customer->domains.count; i++) {
        const char *domain = i ? customer->domains.items[i - 1] : customer->domain;
        if (!records_are_wanted(domains, domain) || (i && strcmp(domain, customer->domain) == 0))
            continue;
        if (kind == RECORD_CAA)
            add_caa(records, customer, domain);
        else if (strcmp(domain, config->domain) != 0)
            add_client_mx(records, config, domain);
    }
}

void records_add_kind(struct records *records, const struct config *config, enum record_kind kind,
                      const struct strings *domains)
{
    /* Any domain whose mail leaves through the relay may want these, configured or not. */
    if (kind == RECORD_CLIENT_MX && domains->count) {
        for (size_t i = 0; i < domains->count; i++)
            add_client_mx(records, config, domains->items[i]);
        return;
    }
    if (kind == RECORD_CLIENT_MX)
        add_client_mx(records, config, config->domain);
    for (size_t i = 0; i < config->customers.count; i++)
        add_customer(records, config, kind, config->customers.items[i], domains);
}

/* What an operator must know before publishing the first record of that type. */
static const char *caution(const char *type)
{
    if (strcmp(type, "CAA") == 0)
        return "; A name's first CAA record hides its parents' CAA records: repeat those here.\n";
    if (strcmp(type, "TXT") != 0 && strcmp(type, "CNAME") != 0)
        return "; Publishing Client MX also commits the domain's MX hosts to verified TLS.\n";
    return "";
}

void records_print(const struct records *records)
{
    for (size_t i = 0; i < records->count; i++) {
        const struct record *record = &records->items[i];
        if (!i || strcmp(record->type, record[-1].type) != 0)
            fputs(caution(record->type), stdout);
        printf("%s. %d IN %s %s%s%s\n", record->name, TTL, record->type, record->data,
               record->comment ? " ; " : "", record->comment ? record->comment : "");
    }
}

json_t *records_json(const struct records *records)
{
    json_t *array = json_array();
    for (size_t i = 0; i < records->count; i++) {
        const struct record *record = &records->items[i];
        json_array_append_new(array,
                              json_pack("{s:s, s:i, s:s, s:s, s:s*, s:s*}", "name", record->name,
                                        "ttl", TTL, "type", record->type, "data", record->data,
                                        "text", record->text, "comment", record->comment));
    }
    return array;
}
