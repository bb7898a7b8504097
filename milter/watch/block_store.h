/* The watcher's view of the blocks, in the file and in Redis, and its way to add one. */
#ifndef WATCH_BLOCK_STORE_H
#define WATCH_BLOCK_STORE_H

#include "policy/block_cache.h"
#include "policy/limiter.h"

/* Starts the note of each block that a watcher has placed. */
#define WATCH_NOTE "watch: "

struct block_store {
    struct block_cache file, shared;
    redisContext *redis;
    int64_t next_connect_ms;
    bool current; /* false while Redis cannot be asked */
    bool warned;
};

void block_store_init(struct block_store *store);
void block_store_free(struct block_store *store);
void block_store_refresh(struct block_store *store, const struct limiter_settings *settings);

/* The target as a block has it, in the arena; or NULL. The log may spell a login otherwise. */
const char *block_store_spell(struct arena *arena, const char *target, struct error *error);

/* The block in force on that target, valid until the next change; or NULL. */
const struct block *block_store_find(const struct block_store *store, const char *target);

/* Into Redis. Without one, or while it is down, into the file, which this machine's daemon obeys.
 */
bool block_store_add(struct block_store *store, const struct limiter_settings *settings,
                     const struct block *block, struct error *error);

#endif
