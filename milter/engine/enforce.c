#include "engine/enforce.h"

static bool met_dns_trouble(const struct verification *found)
{
    bool trouble = found->arc.dns_trouble || found->spf.verdict == VERDICT_TEMPERROR ||
                   found->dmarc.verdict == VERDICT_TEMPERROR ||
                   found->mtls.verdict == VERDICT_TEMPERROR;
    for (size_t i = 0; i < found->dkim.count; i++)
        trouble |= found->dkim.items[i].verdict == VERDICT_TEMPERROR;
    return trouble;
}

/* A domain that could have given a customer's flow, had DNS answered; or NULL. */
static const char *unproven_customer(const struct config *config, const struct origin *origin,
                                     const struct verification *found)
{
    if (found->mtls.verdict == VERDICT_TEMPERROR &&
        verification_awaits_customer(found, config, origin))
        return origin->sender_domain;
    for (size_t i = 0; i < found->dkim.count; i++)
        if (found->dkim.items[i].verdict == VERDICT_TEMPERROR &&
            customer_trusting(&config->customers, found->dkim.items[i].domain, "dkim"))
            return found->dkim.items[i].domain;
    if (found->spf.verdict == VERDICT_TEMPERROR &&
        customer_trusting(&config->customers, found->spf.domain, "spf"))
        return found->spf.domain;
    return NULL;
}

/* Why DNS trouble defers the message, or NULL. */
static const char *dns_reason(const struct config *config, const struct origin *origin,
                              const struct verification *found, const struct flow *flow,
                              const struct plan *plan)
{
    bool named = flow_may_originate(flow) || flow->kind == FLOW_DKIM || flow->kind == FLOW_SPF;
    const char *domain =
        named || origin->returning ? NULL : unproven_customer(config, origin, found);

    /* A customer's mail would leave without its identifier, and perhaps unsigned. */
    if (domain && config->on_error == REACTION_DEFER)
        return arena_printf(found->context.arena,
                            "DNS trouble hides whether this is mail of the customer for %s",
                            domain);
    if (config->on_dns_failure == REACTION_DEFER &&
        (flow_may_originate(flow) ? plan->seal && found->arc.dns_trouble : met_dns_trouble(found)))
        return "DNS trouble, and dns.on_failure is defer";
    return NULL;
}

struct disposition enforce_verification(const struct config *config, const struct origin *origin,
                                        const struct verification *found, const struct flow *flow,
                                        const struct plan *plan)
{
    struct arena *arena = found->context.arena;
    const char *reason = dns_reason(config, origin, found, flow, plan);
    if (reason)
        return disposition_refuse("4.4.3", "DNS gave no answer about the sender; try again later",
                                  reason);
    if (found->mtls.verdict != VERDICT_FAIL || config->mtls.on_fail == REACTION_ACCEPT ||
        flow_may_originate(flow))
        return (struct disposition){0};
    return disposition_refuse(
        config->mtls.on_fail == REACTION_DEFER ? "4.7.1" : "5.7.1",
        arena_printf(arena, "%s publishes Client MX, and your TLS certificate does not meet it",
                     origin->sender_domain),
        arena_printf(arena, "mtls failed: %s", found->mtls.reason));
}
