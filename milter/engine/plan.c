#include "engine/plan.h"

#include "mail/domain.h"

const char *plan_key_domain(const struct config *config, const struct flow *flow,
                            const char *domain, time_t now)
{
    if (!domain || !flow_owns(flow, &config->customers, domain))
        return NULL;
    for (; domain; domain = domain_parent(domain))
        if (keyring_first(&config->keys, domain, now) &&
            flow_owns(flow, &config->customers, domain))
            return domain;
    return NULL;
}

static const struct signer *choose_sealer(const struct config *config,
                                          const struct customer *customer, time_t now)
{
    const struct keyring_entry *entry = NULL;
    if (customer && customer->seal_domain)
        entry = keyring_sealer(&config->keys, customer->seal_domain, now);
    if (!entry)
        entry = keyring_sealer(&config->keys, config->domain, now);
    return entry ? &entry->signer : NULL;
}

static struct plan plan_for_owner(const struct config *config, const struct flow *flow,
                                  const char *from_domain, time_t now)
{
    const char *domain = plan_key_domain(config, flow, from_domain, now);
    bool local = flow->kind == FLOW_LOCAL;
    struct plan plan = {.sign = true, .key_domain = domain ? domain : config->domain};
    if (!domain)
        plan.why = "From domain has no current key, so the relay's is used";
    else if (strcmp(domain, from_domain) != 0)
        plan.why = local ? "From domain lies under one of the relay's"
                         : "From domain lies under one of the customer's";
    else
        plan.why = local ? "From domain is the relay's" : "From domain is the customer's";
    return plan;
}

static struct plan plan_for_originator(const struct config *config, const struct origin *origin,
                                       const struct header_facts *header, const struct flow *flow)
{
    const char *relay = config->domain;
    enum customer_mode mode = flow->customer ? flow->customer->mode : MODE_AUTO;
    if (mode == MODE_FORWARD)
        return (struct plan){
            .seal = true, .key_domain = relay, .why = "the customer's mode is forward"};
    if (!header->from_domain)
        return (struct plan){.sign = true, .key_domain = relay, .why = header->from_problem};
    if (flow_owns(flow, &config->customers, header->from_domain))
        return plan_for_owner(config, flow, header->from_domain, origin->envelope.now);
    if (header->earlier_hop && mode != MODE_ORIGINATE)
        return (struct plan){
            .seal = true,
            .key_domain = relay,
            .why = "From domain is not the flow's, and the mail shows an earlier hop"};
    return (struct plan){.sign = true,
                         .key_domain = relay,
                         .why = "From domain is not the flow's, so the relay's key is used"};
}

struct plan plan_choose(const struct config *config, const struct origin *origin,
                        const struct header_facts *header, const struct flow *flow)
{
    struct plan plan = {.seal = flow->kind != FLOW_NONE, .why = flow->why};
    if (flow_may_originate(flow))
        plan = plan_for_originator(config, origin, header, flow);
    if (plan.sign && (header->has_arc || flow->kind == FLOW_LIST))
        plan.seal = true;
    if (plan.seal)
        plan.sealer = choose_sealer(config, flow->customer, origin->envelope.now);
    /* Without ARC fields and with a key, a seal is sure to count: no need to prepare signatures. */
    if (!plan.sign && plan.sealer && !header->has_arc)
        plan.key_domain = NULL;
    return plan;
}

static const char *seal_remark(const struct plan *plan, struct arena *arena,
                               const struct arc_chain *chain, enum verdict cv)
{
    if (chain->closed)
        return chain->count >= ARC_SETS_MAX ? "no seal, as the ARC chain has 50 sets"
                                            : "no seal, as the ARC chain says cv=fail";
    if (!plan->sealer)
        return "no seal, as the relay has no current RSA key";
    if (cv == VERDICT_FAIL)
        return arena_printf(arena, "sealed with cv=fail: %s", chain->reason);
    return plan->unnamed_seal ? "nothing verified the sender, so the seal names no flow" : NULL;
}

/* A seal that is impossible or says cv=fail names no flow to a receiver. A sender could bring that
 * about, so a flow that may originate is then named in a DKIM signature. */
bool plan_fit_to_chain(struct plan *plan, struct arena *arena, const struct arc_chain *chain,
                       enum verdict cv)
{
    if (!plan->seal)
        return true;
    const char *remark = seal_remark(plan, arena, chain, cv);
    if (remark)
        plan->why = arena_printf(arena, "%s; %s", plan->why, remark);
    plan->seal = !chain->closed && plan->sealer;
    plan->sign |= plan->key_domain && (!plan->seal || cv == VERDICT_FAIL);
    return plan->seal || plan->sign || chain->closed;
}
