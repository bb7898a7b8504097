/* One connection to Redis, for one thread at a time. The caller ignores SIGPIPE. */
#ifndef POLICY_REDIS_H
#define POLICY_REDIS_H

#include "policy/redis_url.h"
#include "util/strings.h"

#include <hiredis/hiredis.h>

/* Connects, logs in and selects the database; or NULL. End with redisFree. */
redisContext *redis_connect(const struct redis_url *url, struct error *error);

/* Makes the URL name the address that the connection reached, so that it needs no look-up. */
void redis_pin_address(const redisContext *redis, struct redis_url *url);

/* False if the server has closed an idle connection. */
bool redis_is_open(const redisContext *redis);

/* Runs a command. The reply is never an error, and ends with freeReplyObject. After NULL, close the
 * connection. */
redisReply *redis_call(redisContext *redis, const char **words, size_t count, struct error *error);

/* The same for a Lua script and its ARGV. Scripts name their own keys, which all start with
 * "relayflow:". A failure of the arena, which built the arguments, fails the call. */
redisReply *redis_script(redisContext *redis, struct arena *arena, const char *script,
                         const struct strings *arguments, struct error *error);

/* Frees a reply whose content does not matter. False for NULL. */
bool redis_succeeded(redisReply *reply);

/* Whether the reply is an array of only that type. */
bool redis_is_array_of(const redisReply *reply, int type);

/* Frees a reply that has the wrong shape, says so, and returns false. */
bool redis_unexpected(redisReply *reply, struct error *error);

#endif
