/* The verdict on a message, in words for the log and for the sender. Strings live in the arena. */
#ifndef POLICY_VERDICT_H
#define POLICY_VERDICT_H

#include "policy/block.h"
#include "policy/plan.h"

/* `full`: the block is a quarantine, and has no room left. */
struct limiter_verdict policy_verdict_of_block(struct arena *arena, const struct subject *subject,
                                               const struct block *block, bool full);

/* From the plan's rulings, and from its charges as they were taken. */
struct limiter_verdict policy_verdict_of_plan(struct arena *arena, const struct policy_plan *plan,
                                              int64_t now_ms);

#endif
