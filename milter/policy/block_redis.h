/* Blocks in Redis: one hash from each target to its line. */
#ifndef POLICY_BLOCK_REDIS_H
#define POLICY_BLOCK_REDIS_H

#include "policy/block.h"
#include "policy/redis.h"

#define BLOCKS_KEY "relayflow:blocks" /* the .lua files name it too */

/* Two more fields of the hash, both random, and empty if there is no hash. */
struct blocks_stamp {
    char version[33]; /* new with every change */
    char origin[33];  /* new only if Redis has lost the hash */
};

/* Fills an empty set. */
bool block_redis_read(redisContext *redis, struct blocks *blocks, struct blocks_stamp *stamp,
                      struct error *error);

/* Says in *changed whether the blocks have another version than this. */
bool block_redis_changed(redisContext *redis, const char *version, bool *changed,
                         struct error *error);

/* As block_file_change. */
bool block_redis_change(redisContext *redis, const char *target, const struct block *block,
                        bool *found, struct error *error);

/* Puts back those of the blocks whose targets have none. */
bool block_redis_restore(redisContext *redis, const struct blocks *blocks, struct error *error);

#endif
