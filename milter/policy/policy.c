#include "policy/policy.h"

#include "policy/target.h"

const char *policy_action_name(enum policy_action action)
{
    static const char *const names[] = {"", "accept", "defer", "reject", "quarantine"};
    return names[action];
}

bool policy_is_severer(enum policy_action action, enum policy_action than)
{
    static const int rank[] = {
        [POLICY_ACCEPT] = 1, [POLICY_QUARANTINE] = 2, [POLICY_DEFER] = 3, [POLICY_REJECT] = 4};
    return rank[action] > rank[than];
}

static bool check_rule(const struct policy *policy, struct error *error)
{
    if (policy->rfid && !policy->signer)
        return error_set(error,
                         "rfid needs a signer: an identifier means something only with the "
                         "domain that signed it. For our own flows, use customer, login or user");
    if (policy->action == POLICY_UNSET && !policy->limit.period_ms)
        return error_set(error, "the policy does nothing: give it an action or a limit");
    if (policy_is_severer(policy->action, POLICY_ACCEPT) && policy->limit.period_ms)
        return error_set(error,
                         "action \"%s\" applies to every message, and mail over a limit is always "
                         "deferred: keep either the action or the limit",
                         policy_action_name(policy->action));
    return true;
}

bool policies_add(struct policies *policies, struct arena *arena, struct policy *policy,
                  struct error *error)
{
    if (!check_rule(policy, error))
        return false;
    struct target_parts parts = {policy->signer, policy->rfid, policy->customer, policy->login,
                                 policy->user};
    const char *target = target_build(arena, &parts, error);
    if (!target)
        return false;

    const struct policy *earlier = policies_find(policies, target);
    if (earlier)
        return error_set(error, "%s has a policy already, at %s: keep one of them", target,
                         earlier->origin ? earlier->origin : "an earlier line");

    const struct policy **items =
        arena_grow(arena, policies->items, policies->count, sizeof(const struct policy *));
    if (!items || !map_put(&policies->index, span_of(target), policy))
        return error_set(error, "out of memory");
    policies->items = items;
    policies->any_dry_run |= policy->dry_run;
    items[policies->count++] = policy;
    return true;
}

const struct policy *policies_find(const struct policies *policies, const char *target)
{
    return map_get(&policies->index, span_of(target));
}

void policies_free(struct policies *policies)
{
    map_free(&policies->index);
}
