#include "engine/plan.h"

#include "engine/key_access.h"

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

static const char *why_own_key(const struct flow *flow, const char *key_domain,
                               const char *from_domain)
{
    bool local = flow->kind == FLOW_LOCAL;
    if (strcmp(key_domain, from_domain) != 0)
        return local ? "From domain lies under one of the relay's"
                     : "From domain lies under one of the customer's";
    return local ? "From domain is the relay's" : "From domain is the customer's";
}

static struct plan plan_for_originator(struct arena *arena, const struct config *config,
                                       const struct origin *origin,
                                       const struct header_facts *header, const struct flow *flow)
{
    const char *relay = config->domain;
    enum customer_mode mode = flow->customer ? flow->customer->mode : MODE_AUTO;
    if (mode == MODE_FORWARD)
        return (struct plan){
            .seal = true, .key_domain = relay, .why = "the customer's mode is forward"};
    if (!header->from_domain)
        return (struct plan){.sign = true, .key_domain = relay, .why = header->from_problem};
    struct table_keys chosen = table_keys_choose(arena, config, origin, header->fields, flow);
    if (chosen.count)
        return (struct plan){.sign = true,
                             .key_domain = chosen.signers[0]->domain,
                             .table_keys = chosen,
                             .why = "a rule of signing_table chooses the key"};
    const char *key = key_access_owned(config, flow, header->from_domain, origin->envelope.now);
    if (key)
        return (struct plan){
            .sign = true, .key_domain = key, .why = why_own_key(flow, key, header->from_domain)};
    key = key_access_granted(config, origin, flow, header->from_domain);
    if (key)
        return (struct plan){.sign = true,
                             .key_domain = key,
                             .why = "key_access gives the flow the From domain's key"};
    if (flow_owns(flow, &config->customers, header->from_domain))
        return (struct plan){.sign = true,
                             .key_domain = relay,
                             .why = "From domain has no current key, so the relay's is used"};
    if (header->earlier_hop && mode != MODE_ORIGINATE)
        return (struct plan){
            .seal = true,
            .key_domain = relay,
            .why = "From domain is not the flow's, and the mail shows an earlier hop"};
    return (struct plan){.sign = true,
                         .key_domain = relay,
                         .why = "From domain is not the flow's, so the relay's key is used"};
}

struct plan plan_choose(struct arena *arena, const struct config *config,
                        const struct origin *origin, const struct header_facts *header,
                        const struct flow *flow)
{
    struct plan plan = {.seal = flow->kind != FLOW_NONE, .why = flow->why};
    if (origin->entered_outside && flow->kind == FLOW_NONE)
        plan.why = "a Received field shows that it came from outside, and nothing gives it a flow";
    else if (origin->entered_outside && flow_may_originate(flow))
        plan.why = "a Received field shows that it came from outside, so it gets no signature";
    else if (flow_may_originate(flow))
        plan = plan_for_originator(arena, config, origin, header, flow);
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
