#include "engine/results.h"

#include "mail/domain.h"

#include <inttypes.h>

enum verdict results_verdict(const struct authres_result *result)
{
    for (enum verdict verdict = VERDICT_NONE; verdict <= VERDICT_PERMERROR; verdict++)
        if (strcmp(result->result, verdict_name(verdict)) == 0)
            return verdict;
    return VERDICT_NEUTRAL;
}

bool results_is_pass(const struct authres_result *result, const char *method)
{
    return strcmp(result->method, method) == 0 && results_verdict(result) == VERDICT_PASS;
}

const struct authres_result *results_find(const struct authres *results, const char *method)
{
    for (size_t i = 0; i < results->count; i++)
        if (strcmp(results->results[i].method, method) == 0)
            return &results->results[i];
    return NULL;
}

const struct authres_result *results_find_pass(const struct authres *results, const char *method)
{
    for (size_t i = 0; i < results->count; i++)
        if (results_is_pass(&results->results[i], method))
            return &results->results[i];
    return NULL;
}

bool results_verify_sender(const struct authres *results)
{
    return results_find_pass(results, "dkim") || results_find_pass(results, "spf") ||
           results_find_pass(results, "arc") || results_find_pass(results, "mtls");
}

const char *results_domain(struct arena *arena, const struct authres_result *result)
{
    static const char *const names[] = {"header.d", "smtp.mailfrom", "smtp.helo"};
    for (size_t i = 0; i < ARRAY_LEN(names); i++) {
        const char *value = authres_get(result, names[i]);
        const char *at = value ? strrchr(value, '@') : NULL;
        if (value && value[0])
            return domain_normalize(arena, span_of(at ? at + 1 : value), NULL);
    }
    return NULL;
}

struct authres results_believed(struct arena *arena, const struct config *config,
                                const struct origin *origin, const struct header_facts *header)
{
    struct authres believed = {0};
    for (size_t i = 0; i < header->claimed.count; i++) {
        const struct authres_result *result = &header->claimed.results[i];
        if (origin->returning ? strcmp(result->method, "relay") != 0
                              : strings_contain(&config->keep_results, result->method))
            authres_copy(arena, &believed, result);
    }
    return believed;
}

struct builder {
    struct arena *arena;
    const struct authres *believed;
    struct authres results;
};

/* NULL if an earlier milter has spoken for the method. */
static struct authres_result *add(struct builder *builder, const char *method, enum verdict verdict,
                                  const char *reason)
{
    if (results_find(builder->believed, method))
        return NULL;
    struct authres_result *result =
        authres_add(builder->arena, &builder->results, method, verdict_name(verdict));
    if (result && verdict != VERDICT_PASS && verdict != VERDICT_NONE)
        result->reason = reason;
    return result;
}

static void add_dkim(struct builder *builder, const struct dkim_results *dkim,
                     const struct verified *verified)
{
    struct arena *arena = builder->arena;
    if (!dkim->count)
        add(builder, "dkim", VERDICT_NONE, NULL);
    for (size_t i = 0; i < dkim->count; i++) {
        const struct dkim_result *signature = &dkim->items[i];
        struct authres_result *result = add(builder, "dkim", signature->verdict, signature->reason);
        authres_set(arena, result, "header.d", signature->domain);
        authres_set(arena, result, "header.rfid", verified_rfid(verified, signature->field));
        authres_set(arena, result, "header.i", signature->identity);
        authres_set(arena, result, "header.s", signature->selector);
        authres_set(arena, result, "header.a", signature->algorithm);
        authres_set(arena, result, "header.b", signature->b_prefix);
        if (result && signature->verdict == VERDICT_PASS && signature->unsigned_bytes) {
            uint64_t bytes = signature->unsigned_bytes;
            result->comment =
                arena_printf(arena, "the last %" PRIu64 " body bytes are unsigned", bytes);
            authres_set(arena, result, RESULT_UNSIGNED_BYTES,
                        arena_printf(arena, "%" PRIu64, bytes));
        }
    }
}

/* RFC 8617 section 5.2, step 5: 0 if no message signature is broken. */
static size_t oldest_pass(const struct arc_chain *chain)
{
    size_t instance = chain->count;
    while (instance > 0 && chain->sets[instance - 1].signature_passes)
        instance--;
    return instance ? instance + 1 : 0;
}

/* One result for the chain, under its newest sealer, and one for each older set that names a flow.
 */
static void add_arc(struct builder *builder, const struct arc_chain *chain,
                    const struct verified *verified, const struct ip *client)
{
    struct arena *arena = builder->arena;
    char text[IP_TEXT_SIZE];
    struct authres_result *result = add(builder, "arc", chain->verdict, chain->reason);
    size_t count = chain->verdict == VERDICT_PASS ? chain->count : 0;
    if (count) {
        const struct arc_set *newest = &chain->sets[count - 1];
        authres_set(arena, result, "header.d", newest->domain);
        authres_set(arena, result, "header.rfid", verified_rfid(verified, newest->seal));
        authres_set(arena, result, "header.oldest-pass",
                    arena_printf(arena, "%zu", oldest_pass(chain)));
    }
    if (client)
        authres_set(arena, result, "smtp.remote-ip", arena_strdup(arena, ip_format(client, text)));
    for (size_t i = count ? count - 1 : 0; i-- > 0;) {
        const char *rfid = verified_rfid(verified, chain->sets[i].seal);
        result = rfid ? add(builder, "arc", VERDICT_PASS, NULL) : NULL;
        authres_set(arena, result, "header.d", chain->sets[i].domain);
        authres_set(arena, result, "header.rfid", rfid);
    }
}

static void add_sender(struct builder *builder, const struct verification *found,
                       const struct origin *origin, const char *from_domain)
{
    struct arena *arena = builder->arena;
    const char *property = origin->envelope.sender[0] ? "smtp.mailfrom" : "smtp.helo";
    if (found->mtls.verdict != VERDICT_NONE)
        authres_set(arena, add(builder, "mtls", found->mtls.verdict, found->mtls.reason), property,
                    origin->sender_domain);
    if (!found->sender)
        return;
    authres_set(arena, add(builder, "spf", found->spf.verdict, found->spf.reason), property,
                found->spf.domain);
    struct authres_result *result =
        add(builder, "dmarc", found->dmarc.verdict, found->dmarc.reason);
    authres_set(arena, result, "header.from", from_domain);
    authres_set(arena, result, "policy.dmarc", dmarc_policy_name(found->dmarc.policy));
}

struct authres results_build(const struct origin *origin, const struct header_facts *header,
                             const struct verification *found, const struct verified *verified,
                             const struct authres *believed)
{
    struct builder builder = {found->context.arena, believed, {.authserv_id = origin->authserv_id}};
    if (found->signatures && !origin->returning) {
        /* Without smtp.auth: the login is what the identifier is there to hide. */
        if (origin->envelope.login)
            add(&builder, "auth", VERDICT_PASS, NULL);
        add_dkim(&builder, &found->dkim, verified);
        add_arc(&builder, &found->arc, verified, found->sender ? &origin->envelope.client : NULL);
        add_sender(&builder, found, origin, header->from_domain);
    }
    for (size_t i = 0; i < believed->count; i++)
        authres_copy(builder.arena, &builder.results, &believed->results[i]);
    return builder.results;
}

void results_add_field(struct arena *arena, const struct authres *results, struct headers *fields)
{
    struct buf value = {0};
    authres_format(&value, results);
    arena->failed |= value.failed;
    headers_add(fields, arena, span_of(AUTHRES_FIELD), buf_span(&value));
    buf_free(&value);
}
