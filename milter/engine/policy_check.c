#include "engine/policy_check.h"

struct other_flows {
    struct arena *arena;
    const struct config *config;
    struct other_flow *items;
    size_t count;
};

static void add_flow(struct other_flows *others, struct flow_choice choice, size_t recipients,
                     bool may_spend)
{
    struct other_flow *items =
        arena_grow(others->arena, others->items, others->count, sizeof *items);
    if (!items || !choice.identifier)
        return;
    items[others->count++] =
        (struct other_flow){choice.flow, choice.identifier, recipients, may_spend};
    others->items = items;
}

static struct flow_choice flow_with(const struct other_flows *others, struct flow_facts facts)
{
    return flow_choice_of(others->arena, others->config, &facts);
}

/* A sender chooses the List-Id, the spelling of its login and the recipients, so none of them may
 * free it from the rules that it would meet otherwise. */
static void add_flows_by_choice(struct other_flows *others, const struct flow_choice *own,
                                const struct recipients *recipients)
{
    struct flow_facts facts = own->facts;
    if (own->flow.kind == FLOW_LIST && !facts.list_service) {
        facts.list_id = NULL;
        add_flow(others, flow_with(others, facts), recipients->count, false);
    }
    facts = own->facts;
    for (size_t i = 0; i < own->flow.other_spellings.count; i++) {
        facts.login = own->flow.other_spellings.items[i];
        struct flow_choice respelled = flow_with(others, facts);
        /* The spelling that a customer lists stays under that customer's rules alone. */
        if (respelled.flow.customer || !own->flow.customer)
            add_flow(others, respelled, recipients->count, true);
    }
    const struct forwarded *each;
    for (size_t at = 0; own->flow.shared && (each = map_next(&recipients->by_customer, &at));)
        add_flow(others, flow_choice_forward(others->arena, others->config, each->customer),
                 each->count, true);
}

/* The flow of each customer that signed, also where its signature is too doubtful to give it. */
static void add_flows_by_signature(struct other_flows *others, const struct flow_choice *own,
                                   const struct verified *verified, size_t recipients)
{
    struct flow_facts facts = own->facts;
    for (size_t i = 0; others->config->customers.any_trust && i < verified->count; i++) {
        const char *domain = verified->items[i].domain;
        if (verified->items[i].carrier == CARRIER_ARC ||
            !customer_trusting(&others->config->customers, domain, "dkim"))
            continue;
        facts.dkim_domains = (struct strings){&domain, 1};
        struct flow_choice signer = flow_with(others, facts);
        if (signer.flow.kind == FLOW_DKIM)
            add_flow(others, signer, recipients, true);
    }
}

static struct disposition disposition_of(const struct limiter_verdict *verdict)
{
    struct disposition disposition = {0};
    if (verdict->action == POLICY_UNSET || verdict->dry_run)
        return disposition;
    if (verdict->action == POLICY_QUARANTINE)
        disposition = (struct disposition){ACTION_QUARANTINE, .reply = verdict->reply,
                                           .reason = verdict->reason};
    else if (verdict->action != POLICY_ACCEPT)
        disposition = disposition_refuse(verdict->action == POLICY_DEFER ? "4.7.1" : "5.7.1",
                                         verdict->reply, verdict->reason);
    disposition.policy = policy_action_name(verdict->action);
    return disposition;
}

/* The rule came too late for RCPT. At the next attempt it refuses only its customer's recipients.
 */
static bool would_hit_bystanders(const struct flow *rejected, const struct origin *origin,
                                 const struct recipients *recipients)
{
    return origin->outside && rejected && rejected->kind == FLOW_FORWARD && rejected->customer &&
           recipients_of(recipients, rejected->customer) < recipients->count;
}

static struct limiter_verdict ask_limiter(struct arena *arena, const struct engine *engine,
                                          const struct policy_facts *facts, bool peek)
{
    const struct flow_choice *own = facts->own;
    struct other_flows others = {arena, engine->config, NULL, 0};
    add_flows_by_choice(&others, own, facts->recipients);
    /* Returning mail met those rules on its way in. */
    if (!facts->origin->returning)
        add_flows_by_signature(&others, own, facts->verified, facts->recipients->count);
    if (arena->failed)
        return (struct limiter_verdict){0};

    const struct limiter_request request = {
        .flow = own->identifier ? &own->flow : NULL,
        .identifier = own->identifier,
        .others = others.items,
        .other_count = others.count,
        .claims = facts->claims->items,
        .claim_count = facts->claims->count,
        .recipients = facts->recipients->count,
        .size = facts->size,
        .peek = peek,
    };
    return limiter_check(engine->limiter, arena, &engine->config->policies, &request);
}

struct disposition policy_check_message(struct warnings *warnings, const struct engine *engine,
                                        const struct policy_facts *facts)
{
    struct limiter_verdict verdict =
        ask_limiter(warnings->arena, engine, facts, facts->origin->envelope.rehearsal);
    if (verdict.dry_run && verdict.action != POLICY_UNSET)
        return disposition_dry_run(warnings, policy_action_name(verdict.action), verdict.reason);
    if (verdict.action == POLICY_REJECT &&
        would_hit_bystanders(verdict.flow, facts->origin, facts->recipients))
        verdict.action = POLICY_DEFER;
    return disposition_of(&verdict);
}

bool policy_check_accepts(struct arena *arena, const struct engine *engine,
                          const struct policy_facts *facts)
{
    /* Or a forger would add one recipient of an accepted customer to its victims. */
    struct flow_choice own = *facts->own;
    struct policy_facts asked = *facts;
    if (own.flow.kind == FLOW_FORWARD &&
        recipients_of(facts->recipients, own.flow.customer) < facts->recipients->count)
        own.identifier = NULL;
    asked.own = &own;
    return ask_limiter(arena, engine, &asked, true).accepted;
}

struct disposition policy_check_recipient(struct arena *arena, const struct engine *engine,
                                          const struct origin *origin,
                                          const struct flow_choice *forward, size_t recipients)
{
    if (!forward->identifier)
        return (struct disposition){0};
    const struct limiter_request request = {&forward->flow, forward->identifier,
                                            .recipients = recipients, .early = true,
                                            .peek = origin->envelope.rehearsal};
    struct limiter_verdict verdict =
        limiter_check(engine->limiter, arena, &engine->config->policies, &request);
    return disposition_of(&verdict);
}
