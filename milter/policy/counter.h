/* Counters in this process's memory, and the charges that a message makes on them.
 *
 * A counter's window opens with the first message that it counts, and lasts one period. No counter
 * is ever evicted: where its pool is full, a new one is not made. Safe from any thread. */
#ifndef POLICY_COUNTER_H
#define POLICY_COUNTER_H

#include "policy/policy.h"

/* Senders choose how many flows there are, so each kind has room of its own. */
enum counter_pool {
    POOL_RULE,     /* one counter for each rule */
    POOL_OWN,      /* our flows under the default limit, grouped by customer */
    POOL_SIGNER,   /* the same for signers that have a rule, grouped by signer */
    POOL_STRANGER, /* the same for other signers, grouped by registered domain */
    POOL_COUNT
};

/* How many counters a group and its whole pool may hold; 0 for no bound. */
struct counter_quota {
    size_t group;
    size_t total;
};
extern const struct counter_quota counter_quotas[POOL_COUNT];

struct counter_id {
    uint8_t bytes[16];
};

/* A digest of the text. False when memory runs out. */
bool counter_id_of(const char *text, struct counter_id *id);

/* The charges of one message have distinct ids. */
struct charge {
    struct counter_id id;
    struct counter_id group;
    enum counter_pool pool;
    struct rate limit;
    uint64_t cost;
    bool spend;   /* else it is only checked */
    bool dry_run; /* being full holds back only the other dry-run charges */

    /* The outcome. */
    bool full;
    bool no_room;
    uint64_t used;   /* 0 if there is no counter */
    int64_t ends_ms; /* the end of its window, on clock_ms */
    int64_t born;    /* Redis's mark for the counter that `used` came from, or 0 */
};

struct counters;

/* NULL when memory runs out. */
struct counters *counters_new(void);
void counters_free(struct counters *counters);

/* Spends all the charges, or none if one is full. False, with nothing spent, when memory runs out.
 */
bool counters_take(struct counters *counters, struct charge *charges, size_t count, int64_t now_ms);

/* For following counters that are kept elsewhere: the first fills in `used`, `ends_ms` and
 * `born`, and the second stores them, as far as there is room. */
void counters_recall(struct counters *counters, struct charge *charges, size_t count,
                     int64_t now_ms);
void counters_remember(struct counters *counters, const struct charge *charges, size_t count,
                       int64_t now_ms);

size_t counters_size(struct counters *counters, int64_t now_ms);

#endif
