#include "engine/dmarc_policy.h"

#include "engine/results.h"
#include "mail/domain.h"
#include "policy/target.h"

enum {
    AUTHORS_MAX = 8
};

struct failure {
    const char *author;
    struct dmarc_result result;
};

static bool is_enforced(const struct config *config, const struct verification *verification)
{
    return verification->sender && (config->dmarc.on_reject || config->dmarc.on_quarantine);
}

static bool is_domain_char(char c)
{
    return ascii_is_alnum(c) || c == '-' || c == '.' || c == '_' || (unsigned char)c > 127;
}

/* Every domain that a mail reader might show as the author's, up to one more than AUTHORS_MAX.
 * Otherwise a second or malformed From would free a forgery (RFC 9989 section 11.5). */
static struct strings possible_authors(struct arena *arena, const struct headers *fields)
{
    struct strings authors = {0};
    for (const struct header *from = NULL; (from = headers_find(fields, "From", from));) {
        struct span rest = from->value, before;
        while (authors.count <= AUTHORS_MAX && span_cut(&rest, '@', &before)) {
            struct lexer lexer = {.rest = rest};
            lexer_skip(&lexer);
            const char *domain = domain_normalize(arena, lexer_run(&lexer, is_domain_char), NULL);
            strings_add_new(&authors, arena, domain);
        }
    }
    return authors;
}

void dmarc_policy_start(const struct config *config, const struct verification *verification,
                        const struct header_facts *header)
{
    const struct sig_context *context = &verification->context;
    if (header->from_domain || !is_enforced(config, verification))
        return;
    struct strings authors = possible_authors(context->arena, header->fields);
    for (size_t i = 0; i < authors.count; i++)
        dmarc_start(context->arena, context->dns, authors.items[i]);
}

static bool sealer_saw_pass(struct arena *arena, const struct claims *claims, const char *author)
{
    for (size_t i = 0; i < claims->trusted_results.count; i++) {
        struct authres seen = {0};
        authres_parse(arena, claims->trusted_results.fields[i].value, &seen, NULL);
        const struct authres_result *pass = results_find_pass(&seen, "dmarc");
        const char *from = pass ? authres_get(pass, "header.from") : NULL;
        if (pass &&
            (!from || span_is(span_of(domain_normalize(arena, span_of(from), NULL)), author)))
            return true;
    }
    return false;
}

/* The failure with the severest policy; DMARC_NO_POLICY without any. */
static struct failure find_failure(const struct header_facts *header,
                                   const struct verification *found, const struct claims *claims)
{
    struct arena *arena = found->context.arena;
    const char *only = header->from_domain;
    struct strings authors =
        only ? (struct strings){&only, 1} : possible_authors(arena, header->fields);
    struct failure worst = {0};
    if (authors.count > AUTHORS_MAX)
        return (struct failure){.result.policy = DMARC_QUARANTINE};
    for (size_t i = 0; i < authors.count; i++) {
        struct dmarc_result result = only ? found->dmarc
                                          : dmarc_check(arena, found->context.dns, authors.items[i],
                                                        found->evidence, found->evidence_count);
        if (result.verdict == VERDICT_FAIL && result.policy > worst.result.policy &&
            !result.by_testing_key && !sealer_saw_pass(arena, claims, authors.items[i]))
            worst = (struct failure){authors.items[i], result};
    }
    return worst;
}

static bool has_accept_rule(struct arena *arena, const struct policies *policies,
                            const struct dkim_result *signature)
{
    struct identifier name;
    struct error error;
    bool named = signature->rfid && identifier_read(span_of(signature->rfid), &name, &error);
    struct strings targets = targets_of_signer(arena, signature->domain, named ? &name : NULL);
    for (size_t i = 0; i < targets.count; i++) {
        const struct policy *rule = policies_find(policies, targets.items[i]);
        if (rule && rule->action == POLICY_ACCEPT)
            return true;
    }
    return false;
}

/* Whether a seal or signature that could not be checked would have spared the message. */
static bool dns_hides_exception(const struct config *config, const struct verification *found)
{
    for (size_t i = 0; found->arc.dns_trouble && i < found->arc.count; i++)
        if (strings_contain(&config->trusted_sealers, found->arc.sets[i].domain))
            return true;
    for (size_t i = 0; i < found->dkim.count; i++)
        if (found->dkim.items[i].verdict == VERDICT_TEMPERROR &&
            has_accept_rule(found->context.arena, &config->policies, &found->dkim.items[i]))
            return true;
    return false;
}

struct disposition dmarc_policy_check(const struct config *config, const struct origin *origin,
                                      const struct header_facts *header,
                                      const struct verification *found, const struct claims *claims,
                                      const struct flow *flow)
{
    struct arena *arena = found->context.arena;
    if (!is_enforced(config, found) || origin->trusted || flow_may_originate(flow))
        return (struct disposition){0};
    struct failure failure = find_failure(header, found, claims);
    enum dmarc_policy policy = failure.result.policy;
    enum dmarc_reaction reaction = policy == DMARC_REJECT       ? config->dmarc.on_reject
                                   : policy == DMARC_QUARANTINE ? config->dmarc.on_quarantine
                                                                : ON_DMARC_ACCEPT;
    if (reaction == ON_DMARC_ACCEPT)
        return (struct disposition){0};

    const char *text =
        failure.result.policy_domain
            ? arena_printf(arena,
                           "DMARC failed for %s: neither DKIM nor SPF passed for an aligned "
                           "domain, and the policy of %s is %s",
                           failure.author, failure.result.policy_domain, dmarc_policy_name(policy))
            : "DMARC cannot be checked for so many From domains";
    if (dns_hides_exception(config, found))
        return (struct disposition){
            ACTION_DEFER, "4.4.3",
            "DMARC failed, and DNS gave no answer about a signer; try again later",
            arena_printf(arena, "%s; DNS trouble hides whether it is spared", text), "defer"};
    if (reaction == ON_DMARC_REJECT)
        return (struct disposition){ACTION_REJECT, "5.7.1", text, text, "reject"};
    return (struct disposition){ACTION_QUARANTINE, NULL, text, text, "quarantine"};
}
