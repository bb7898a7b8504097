/* A daemon's link to the fleet's Redis. Safe from any thread.
 *
 * The first failure marks the link down, and messages then stop asking Redis, so only those under
 * way wait for a timeout. A thread of the link's own finds out when it is back. The log has one
 * line for each change. */
#ifndef POLICY_REDIS_LINK_H
#define POLICY_REDIS_LINK_H

#include "policy/block_cache.h"
#include "policy/counter_redis.h"

struct redis_link;

/* Tries Redis once before it returns, but an unreachable one is no failure. */
struct redis_link *redis_link_open(const struct redis_url *url, struct error *error);
void redis_link_close(struct redis_link *link);

/* counter_redis_take. After TAKE_STALE the blocks have been read again. */
enum take_result redis_link_take(struct redis_link *link, struct charge *charges, size_t count,
                                 const char *blocks_version);

/* Redis's blocks, as they were last seen. */
struct block_cache *redis_link_blocks(struct redis_link *link);

bool redis_link_is_up(struct redis_link *link);
uint64_t redis_link_outages(struct redis_link *link);

#endif
