/* A daemon's copy of the blocks in one file or one Redis. Safe from any thread. */
#ifndef POLICY_BLOCK_CACHE_H
#define POLICY_BLOCK_CACHE_H

#include "policy/block_redis.h"

#include <pthread.h>
#include <sys/stat.h>

struct block_cache {
    pthread_mutex_t loading; /* taken first; its holder may read the rest without `lock` */
    pthread_mutex_t lock;
    struct blocks blocks;
    struct blocks_stamp stamp; /* of Redis */
    struct stat file;          /* of the file; st_size is minus the errno if it has none */
    bool unreadable;
};

void block_cache_init(struct block_cache *cache);
void block_cache_destroy(struct block_cache *cache);

/* Reads the file again if it has changed, at the cost of one stat(2) if not. If it cannot be read,
 * the blocks stay as they were, and the log says so once. */
void block_cache_follow_file(struct block_cache *cache, const char *path);

/* Reads Redis's blocks again if they have changed. If Redis has lost them, it gets ours back. */
bool block_cache_follow_redis(struct block_cache *cache, redisContext *redis, int timeout_ms,
                              struct error *error);

/* The severest block in force on any of the targets, with no note; its action is POLICY_UNSET if
 * there is none. */
struct block block_cache_match(struct block_cache *cache, const struct strings *targets,
                               time_t now);

struct blocks_stamp block_cache_stamp(struct block_cache *cache);
bool block_cache_is_empty(struct block_cache *cache);
size_t block_cache_count(struct block_cache *cache, time_t now);

#endif
