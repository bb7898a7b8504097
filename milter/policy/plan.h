/* What the rules say about one message, before any counter is read. Everything lives in the arena,
 * and lack of memory sets arena->failed. */
#ifndef POLICY_PLAN_H
#define POLICY_PLAN_H

#include "policy/counter.h"
#include "policy/limiter.h"

/* One flow that the message belongs to: our own, or a claim's. */
struct subject {
    const struct flow *flow; /* NULL for a claim */
    struct claim claim;      /* without a signer for our own flow */
    struct strings targets;  /* the most specific first */
    uint64_t recipients;
};

/* Why something is done to a subject. */
struct ground {
    const struct subject *subject;
    const char *target;        /* NULL for the default limit */
    const struct policy *rule; /* NULL for that and for a block */
};

struct ruling {
    enum policy_action action;
    struct ground ground;
};

struct policy_plan {
    struct subject *subjects;
    size_t subject_count;
    struct ruling ruling;  /* the severest, by the rules that are in force */
    struct ruling dry_run; /* the same, had those in a dry run been in force too */
    struct charge *charges;
    struct ground *grounds; /* one for each charge */
    size_t charge_count;
};

struct policy_plan policy_plan_make(struct arena *arena, const struct policies *policies,
                                    const struct limiter_request *request);

/* Whether the action turns the message away, so that it spends nothing. */
bool policy_refuses(enum policy_action action);

#endif
