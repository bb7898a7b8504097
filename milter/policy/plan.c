#include "policy/plan.h"

#include "policy/target.h"

#include <inttypes.h>
#include <libpsl.h>

/* One reading of the rules: of those in force, or of all. */
struct reading {
    struct arena *arena;
    const struct policies *policies;
    const struct limiter_request *request;
    struct policy_plan *plan;
    bool dry_run;
};

bool policy_refuses(enum policy_action action)
{
    return action == POLICY_DEFER || action == POLICY_REJECT;
}

static void add_charge(const struct reading *reading, const struct charge *charge,
                       const struct ground *ground)
{
    struct policy_plan *plan = reading->plan;
    for (size_t i = 0; i < plan->charge_count; i++) {
        struct charge *same = &plan->charges[i];
        if (memcmp(&same->id, &charge->id, sizeof same->id) == 0) {
            same->spend |= charge->spend && same->dry_run == charge->dry_run;
            same->cost = charge->cost > same->cost ? charge->cost : same->cost;
            return;
        }
    }
    size_t at = plan->charge_count;
    struct charge *charges = arena_grow(reading->arena, plan->charges, at, sizeof *charges);
    struct ground *grounds = arena_grow(reading->arena, plan->grounds, at, sizeof *grounds);
    if (!charges || !grounds)
        return;
    charges[at] = *charge;
    grounds[at] = *ground;
    plan->charges = charges;
    plan->grounds = grounds;
    plan->charge_count++;
}

/* The id leaves out the number allowed, so a reload that changes it keeps the count. */
static void charge_counter(const struct reading *reading, const struct ground *ground,
                           const char *name, enum counter_pool pool, const char *group)
{
    const struct rate *limit =
        ground->rule ? &ground->rule->limit : &reading->policies->default_limit;
    const struct limiter_request *request = reading->request;
    uint64_t recipients = ground->subject->recipients;
    struct charge charge = {
        .pool = pool,
        .limit = *limit,
        .cost = limit->recipients && recipients > 1 ? recipients : 1,
        .spend = ground->subject->claim.may_spend && !request->peek && !request->early,
        .dry_run = reading->dry_run,
    };
    const char *key =
        name ? arena_printf(reading->arena, "%s %d %" PRId64 " %s", group ? "flow" : "rule",
                            limit->recipients, limit->period_ms, name)
             : NULL;
    if (counter_id_of(key, &charge.id) && (!group || counter_id_of(group, &charge.group)))
        add_charge(reading, &charge, ground);
    else
        reading->arena->failed = true;
}

/* Subdomains cost nothing to invent, so they share their registered domain's room. */
static const char *registered_domain(const char *signer)
{
    const char *domain = psl_registrable_domain(psl_builtin(), signer);
    return domain ? domain : signer;
}

/* One counter on such a flow would throttle everybody, and no rule could name it to raise it. */
static bool is_whole_site(const struct flow *flow)
{
    return flow->kind == FLOW_LOCAL || (flow->kind == FLOW_FORWARD && !flow->domain[0]);
}

static void charge_default(const struct reading *reading, const struct subject *subject)
{
    const struct ground ground = {.subject = subject};
    const struct flow *flow = subject->flow;
    const struct strings *targets = &subject->targets;
    if (flow) {
        /* Not by identifier, which logins may share. */
        if (!is_whole_site(flow))
            charge_counter(reading, &ground,
                           arena_printf(reading->arena, "%s %s %s", flow_kind_name(flow->kind),
                                        flow->domain, flow->name),
                           POOL_OWN, flow->domain);
    } else if (subject->claim.identifier) {
        const char *signer = subject->claim.signer;
        bool known = policies_find(reading->policies, targets->items[targets->count - 1]);
        charge_counter(reading, &ground, targets->items[0], known ? POOL_SIGNER : POOL_STRANGER,
                       known ? signer : registered_domain(signer));
    }
}

static const struct policy *rule_for(const struct reading *reading, const char *target)
{
    const struct policy *rule = policies_find(reading->policies, target);
    return rule && (reading->dry_run || !rule->dry_run) ? rule : NULL;
}

/* From the most specific rule outwards. The first gives the action; each limit on the way holds,
 * until an accept rule ends the walk. */
static struct ruling rule_on_subject(const struct reading *reading, const struct subject *subject)
{
    struct ruling ruling = {0};
    bool decided = false, own_limit = false;
    for (size_t i = 0; i < subject->targets.count; i++) {
        const char *target = subject->targets.items[i];
        const struct ground ground = {subject, target, rule_for(reading, target)};
        if (!ground.rule)
            continue;
        enum policy_action action = ground.rule->action;
        bool binding = subject->claim.may_accept || policy_is_severer(action, POLICY_ACCEPT);
        if (binding && !decided) {
            ruling = (struct ruling){action, ground};
            decided = true;
        }
        if (ground.rule->limit.period_ms) {
            charge_counter(reading, &ground, target, POOL_RULE, NULL);
            bool signer_wide = !subject->flow && i + 1 == subject->targets.count;
            own_limit |= binding && !signer_wide;
        }
        if (binding && action == POLICY_ACCEPT)
            return ruling;
    }
    if (!own_limit && reading->policies->default_limit.period_ms)
        charge_default(reading, subject);
    return ruling;
}

static struct ruling rule_on_all(const struct reading *reading)
{
    struct ruling severest = {0};
    for (size_t i = 0; i < reading->plan->subject_count; i++) {
        struct ruling ruling = rule_on_subject(reading, &reading->plan->subjects[i]);
        const struct flow *flow = reading->plan->subjects[i].flow;
        /* An exception for another flow is none for this message. */
        if (ruling.action == POLICY_ACCEPT && flow && flow != reading->request->flow)
            continue;
        if (policy_is_severer(ruling.action, severest.action))
            severest = ruling;
    }
    return severest;
}

static void list_subjects(struct policy_plan *plan, struct arena *arena,
                          const struct limiter_request *request)
{
    plan->subjects =
        arena_array(arena, 1 + request->other_count + request->claim_count, sizeof *plan->subjects);
    if (!plan->subjects)
        return;
    if (request->flow && request->flow->kind != FLOW_NONE)
        plan->subjects[plan->subject_count++] = (struct subject){
            .flow = request->flow,
            .claim = {NULL, request->identifier, true, true},
            .targets = targets_of_flow(arena, request->flow, request->identifier),
            .recipients = request->recipients,
        };
    for (size_t i = 0; i < request->other_count; i++) {
        const struct other_flow *other = &request->others[i];
        plan->subjects[plan->subject_count++] = (struct subject){
            .flow = &other->flow,
            .claim = {NULL, other->identifier, true, other->may_spend},
            .targets = targets_of_flow(arena, &other->flow, other->identifier),
            .recipients = other->recipients,
        };
    }
    for (size_t i = 0; i < request->claim_count; i++) {
        const struct claim *claim = &request->claims[i];
        plan->subjects[plan->subject_count++] = (struct subject){
            .claim = *claim,
            .targets = targets_of_signer(arena, claim->signer, claim->identifier),
            .recipients = request->recipients,
        };
    }
}

struct policy_plan policy_plan_make(struct arena *arena, const struct policies *policies,
                                    const struct limiter_request *request)
{
    struct policy_plan plan = {0};
    list_subjects(&plan, arena, request);
    if (arena->failed)
        return plan;

    struct reading reading = {arena, policies, request, &plan, false};
    if (!policies->dry_run)
        plan.ruling = rule_on_all(&reading);
    if (!policies->dry_run && !policies->any_dry_run)
        return plan;

    size_t in_force = plan.charge_count;
    reading.dry_run = true;
    plan.dry_run = rule_on_all(&reading);
    for (size_t i = in_force; policy_refuses(plan.dry_run.action) && i < plan.charge_count; i++)
        plan.charges[i].spend = false;
    return plan;
}
