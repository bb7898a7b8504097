#include "trace/complaint/reporter.h"

#include "mail/domain.h"
#include "mail/taglist.h"
#include "sig/dkim_sign.h"
#include "sig/dkim_verify.h"

static const char *from_domain(struct arena *arena, const struct headers *headers)
{
    const struct header *from = headers_find(headers, "From", NULL);
    struct address_list list = {0};
    return from && !headers_find(headers, "From", from) &&
                   address_parse_list(arena, from->value, &list, NULL) && list.count == 1
               ? list.items[0].domain
               : NULL;
}

static bool is_listed(const struct config *config, const char *from, const char *signer)
{
    const struct strings *listed = &config->complaints.reporters;
    return signer && domain_is_within(from, signer) &&
           (strings_contain(listed, from) || strings_contain(listed, signer));
}

/* What this relay signed, one of its own users wrote. */
static bool could_vouch(struct arena *arena, const struct config *config, const char *from,
                        const struct header *signature)
{
    struct taglist tags;
    taglist_parse(&tags, signature->value);
    const char *signer = domain_normalize(arena, taglist_value(&tags, "d"), NULL);
    return is_listed(config, from, signer) &&
           !(taglist_find(&tags, "rfid") && (map_get(&config->keys.by_domain, span_of(signer)) ||
                                             customer_of_domain(&config->customers, signer)));
}

static void verify(const struct sig_context *context, const struct headers *headers,
                   struct span body, struct reporter *reporter)
{
    struct dkim_results dkim = {0};
    dkim_verify_start(context, headers, &dkim);
    body_add(context->body, body);
    body_end(context->body);
    dkim_verify_finish(context, headers, &dkim);
    for (size_t i = 0; i < dkim.count && reporter->refusal; i++) {
        const struct dkim_result *result = &dkim.items[i];
        reporter->dns_trouble |= result->verdict == VERDICT_TEMPERROR;
        if (result->verdict != VERDICT_PASS)
            reporter->refusal =
                arena_printf(context->arena, "the report's signature fails: %s", result->reason);
        else
            reporter->refusal =
                result->unsigned_bytes ? "the report's signature leaves text out" : NULL;
    }
    reporter->dns_trouble &= reporter->refusal != NULL;
}

struct reporter reporter_check(struct arena *arena, const struct config *config,
                               struct dns_resolver *resolver, const struct message_file *report)
{
    struct reporter reporter = {.domain = from_domain(arena, &report->headers),
                                .refusal = "no domain in complaints.reporters has signed the "
                                           "report as its own"};
    struct headers headers = {0};
    for (size_t i = 0; reporter.domain && i < report->headers.count; i++) {
        const struct header *field = &report->headers.fields[i];
        if (!header_is(field, DKIM_FIELD) || could_vouch(arena, config, reporter.domain, field))
            headers_append(&headers, arena, field);
    }
    struct sig_context context = {.arena = arena,
                                  .body = body_new(arena),
                                  .now = time(NULL),
                                  .dns = dns_session_start(resolver, arena),
                                  .key_cache = key_cache_new(),
                                  .ignore_expiry = true};
    if (context.body && context.key_cache)
        verify(&context, &headers, report->body, &reporter);
    else
        arena->failed = true;
    dns_session_end(context.dns);
    body_free(context.body);
    key_cache_free(context.key_cache);
    return reporter;
}
