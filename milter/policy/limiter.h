/* Applies policies and blocks to a message, and keeps the counters. One limiter serves all threads
 * and outlives reloads. docs/policies.md states the rules. With Redis, ignore SIGPIPE. */
#ifndef POLICY_LIMITER_H
#define POLICY_LIMITER_H

#include "policy/policy.h"

/* A signer whose DKIM signature or ARC seal verified, and the name that it gave the flow. */
struct claim {
    const char *signer;
    const struct identifier *identifier; /* NULL if it gave none, or a malformed one */
    bool may_accept;                     /* false for a sealer that is not in trusted_sealers */
    bool may_spend; /* false if a later, untrusted sealer could have put other mail under it */
};

/* A flow of ours whose rules hold for the message too, though it does not name it. */
struct other_flow {
    struct flow flow;
    const struct identifier *identifier;
    uint64_t recipients;
    bool may_spend;
};

struct limiter_request {
    const struct flow *flow;             /* our own flow; NULL if there is none */
    const struct identifier *identifier; /* its name */
    const struct claim *claims;          /* may repeat */
    size_t claim_count;
    uint64_t recipients;
    uint64_t size; /* in bytes */
    bool peek;     /* only say what would happen: count nothing */
    bool early;    /* it will be asked again unless it is refused: spend nothing */
    const struct other_flow *others;
    size_t other_count;
};

struct limiter_verdict {
    enum policy_action action; /* POLICY_UNSET if nothing applied */
    bool dry_run;              /* log it, but let the message pass */
    bool accepted;             /* by a rule, even if its limit then defers the message */
    const char *reason;        /* for the log: the rule and the flow */
    const char *reply;         /* for the sender: it names the flow, but no login or customer */
    const struct flow *flow;   /* the request's flow that this is about; NULL for a claim */
};

struct limiter_settings {
    const char *redis;      /* a URL, or NULL */
    const char *block_file; /* it need not exist */
};

struct limiter;

/* Whether the text is a Redis URL that we can use. */
bool limiter_check_url(const char *url, struct error *error);

/* Whether every line of the block file can be read, and Redis answers and can run our scripts. It
 * changes nothing, and the error never shows the password. */
bool limiter_probe(const struct limiter_settings *settings, struct error *error);

/* NULL when memory runs out. An unreachable Redis is no failure, here or in limiter_configure,
 * which may be called at any time, copies the settings, and changes nothing if it fails. */
struct limiter *limiter_new(void);
bool limiter_configure(struct limiter *limiter, const struct limiter_settings *settings,
                       struct error *error);
void limiter_free(struct limiter *limiter);

/* Whether there is any policy, limit or block, or could be in Redis. */
bool limiter_has_rules(struct limiter *limiter, const struct policies *policies);

/* Strings live in the arena, and lack of memory sets arena->failed. */
struct limiter_verdict limiter_check(struct limiter *limiter, struct arena *arena,
                                     const struct policies *policies,
                                     const struct limiter_request *request);

struct limiter_status {
    size_t counters;    /* in memory */
    size_t blocks;      /* in force */
    uint64_t uncounted; /* messages of a flow for whose counter there was no room */
    uint64_t verdicts[2][POLICY_QUARANTINE + 1]; /* by dry_run and action */
    bool redis_configured;
    bool redis_up;
    uint64_t redis_outages;
};

struct limiter_status limiter_status(struct limiter *limiter);

#endif
