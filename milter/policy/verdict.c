#include "policy/verdict.h"

#include "util/clock.h"

#include <inttypes.h>

/* The identifier comes first and stands between spaces, for whoever reads it out of a bounce. */
static void add_flow(struct buf *out, const struct subject *subject)
{
    const struct claim *claim = &subject->claim;
    if (claim->identifier)
        buf_addf(out, "flow rfid=%s",
                 claim->identifier->text[0] ? claim->identifier->text : "\"\"");
    else
        buf_adds(out, "mail");
    if (claim->signer)
        buf_addf(out, " signed by %s", claim->signer);
}

static void add_ground(struct buf *out, const struct ground *ground)
{
    if (!ground->rule) {
        buf_adds(out, "default_limit");
        return;
    }
    buf_addf(out, "policy for %s", ground->target);
    if (ground->rule->origin)
        buf_addf(out, " (%s)", ground->rule->origin);
}

/* `reply` is the public part; the reason adds `why`, which may name a login. Frees both. */
static struct limiter_verdict finish(struct arena *arena, enum policy_action action,
                                     const struct subject *subject, struct buf *reply,
                                     struct buf *why)
{
    buf_addf(why, ": %s", buf_str(reply));
    return (struct limiter_verdict){
        .action = action,
        .reason = arena_take(arena, why),
        .reply = arena_take(arena, reply),
        .flow = subject->flow,
    };
}

struct limiter_verdict policy_verdict_of_block(struct arena *arena, const struct subject *subject,
                                               const struct block *block, bool full)
{
    struct buf reply = {0}, why = {0};
    char until[CLOCK_TEXT_SIZE];
    add_flow(&reply, subject);
    buf_adds(&reply, " is blocked");
    buf_addf(&why, "block on %s", block->target);
    if (block->until)
        buf_addf(&why, " until %s", clock_format(block->until, until));
    if (full)
        buf_adds(&why, ", whose quarantine is full");
    return finish(arena, full ? POLICY_DEFER : block->action, subject, &reply, &why);
}

static struct limiter_verdict of_ruling(struct arena *arena, const struct ruling *ruling)
{
    static const char *const done[] = {
        [POLICY_ACCEPT] = "accepted",
        [POLICY_DEFER] = "deferred",
        [POLICY_REJECT] = "refused",
        [POLICY_QUARANTINE] = "held",
    };
    if (ruling->action == POLICY_UNSET)
        return (struct limiter_verdict){0};
    struct buf reply = {0}, why = {0};
    add_flow(&reply, ruling->ground.subject);
    buf_addf(&reply, " is %s by local policy", done[ruling->action]);
    add_ground(&why, &ruling->ground);
    return finish(arena, ruling->action, ruling->ground.subject, &reply, &why);
}

static bool never_fits(const struct charge *charge)
{
    return charge->cost > charge->limit.count;
}

static struct limiter_verdict of_limit(struct arena *arena, const struct charge *charge,
                                       const struct ground *ground, int64_t now_ms)
{
    struct buf reply = {0}, why = {0};
    add_flow(&reply, ground->subject);
    buf_adds(&reply, " is over a limit of ");
    rate_format(&reply, &charge->limit);
    int64_t wait_ms = charge->ends_ms > now_ms ? charge->ends_ms - now_ms : 1;
    if (never_fits(charge))
        buf_addf(&reply, "; a message to %" PRIu64 " recipients can never pass, so split it",
                 charge->cost);
    else
        buf_addf(&reply, "; try again in %" PRId64 " s", (wait_ms + 999) / 1000);
    add_ground(&why, ground);
    return finish(arena, POLICY_DEFER, ground->subject, &reply, &why);
}

/* The full counter that holds the message back longest, or NULL. */
static const struct charge *worst_charge(const struct policy_plan *plan, bool dry_run)
{
    const struct charge *worst = NULL;
    for (size_t i = 0; i < plan->charge_count; i++) {
        const struct charge *charge = &plan->charges[i];
        if (!charge->full || charge->dry_run != dry_run)
            continue;
        if (never_fits(charge))
            return charge;
        if (!worst || charge->ends_ms > worst->ends_ms)
            worst = charge;
    }
    return worst;
}

static struct limiter_verdict of_reading(struct arena *arena, const struct policy_plan *plan,
                                         bool dry_run, int64_t now_ms)
{
    const struct ruling *ruling = dry_run ? &plan->dry_run : &plan->ruling;
    const struct charge *full = policy_refuses(ruling->action) ? NULL : worst_charge(plan, dry_run);
    struct limiter_verdict verdict =
        full ? of_limit(arena, full, &plan->grounds[full - plan->charges], now_ms)
             : of_ruling(arena, ruling);
    verdict.dry_run = dry_run;
    return verdict;
}

struct limiter_verdict policy_verdict_of_plan(struct arena *arena, const struct policy_plan *plan,
                                              int64_t now_ms)
{
    struct limiter_verdict verdict = of_reading(arena, plan, false, now_ms);
    if (policy_is_severer(verdict.action, POLICY_ACCEPT))
        return verdict;
    struct limiter_verdict dry_run = of_reading(arena, plan, true, now_ms);
    return policy_is_severer(dry_run.action, verdict.action) ? dry_run : verdict;
}
