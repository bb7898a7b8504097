/* The counters of policy/counter.h, kept in Redis with the same rules and quotas. */
#ifndef POLICY_COUNTER_REDIS_H
#define POLICY_COUNTER_REDIS_H

#include "policy/counter.h"
#include "policy/redis.h"

enum take_result {
    TAKE_DONE,
    TAKE_STALE, /* the blocks have changed, and nothing was spent */
    TAKE_FAILED
};

struct take_request {
    /* `used`, `ends_ms` and `born` come in as this process remembers them. They restore a counter
     * that Redis has lost, or raise one that fell behind while it was away. */
    struct charge *charges;
    size_t count;
    const char *blocks_version; /* the one that the message was judged by; NULL for any */
    int64_t clock_offset_ms;    /* from counter_redis_clock */
};

/* Redis's clock less clock_ms, never too high. */
bool counter_redis_clock(redisContext *redis, int64_t *offset_ms, struct error *error);

/* Whether Redis would store a counter: a replica, a full server or a narrow ACL would not. */
bool counter_redis_probe(redisContext *redis, struct error *error);

/* counters_take in one atomic step and one round trip. */
enum take_result counter_redis_take(redisContext *redis, const struct take_request *request,
                                    struct error *error);

#endif
