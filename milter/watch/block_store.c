#include "watch/block_store.h"

#include "policy/block_file.h"
#include "policy/target.h"
#include "util/clock.h"
#include "util/log.h"

enum {
    RECONNECT_MS = 5000,
    LOAD_MS = 1000
};

void block_store_init(struct block_store *store)
{
    *store = (struct block_store){0};
    block_cache_init(&store->file);
    block_cache_init(&store->shared);
}

void block_store_free(struct block_store *store)
{
    redisFree(store->redis);
    block_cache_destroy(&store->file);
    block_cache_destroy(&store->shared);
}

static bool reach_redis(struct block_store *store, const char *text, struct error *error)
{
    struct redis_url url;
    if (store->redis && redis_is_open(store->redis))
        return true;
    redisFree(store->redis);
    store->redis = redis_url_parse(text, &url, error) ? redis_connect(&url, error) : NULL;
    return store->redis != NULL;
}

static void lose_redis(struct block_store *store, const struct error *error)
{
    if (!store->warned)
        log_warning("redis: %s; until it is back, blocks go into this machine's file", error->text);
    redisFree(store->redis);
    store->redis = NULL;
    store->warned = true;
    store->current = false;
    store->next_connect_ms = clock_ms() + RECONNECT_MS;
}

void block_store_refresh(struct block_store *store, const struct limiter_settings *settings)
{
    struct error error;
    block_cache_follow_file(&store->file, settings->block_file);
    if (clock_ms() < store->next_connect_ms)
        return;
    store->current = !settings->redis ||
                     (reach_redis(store, settings->redis, &error) &&
                      block_cache_follow_redis(&store->shared, store->redis, LOAD_MS, &error));
    if (store->current)
        store->warned = false;
    else
        lose_redis(store, &error);
}

const char *block_store_spell(struct arena *arena, const char *target, struct error *error)
{
    struct span name = span_of(target), kind;
    span_cut(&name, ' ', &kind);
    return target_read(arena, kind, name.p, error);
}

const struct block *block_store_find(const struct block_store *store, const char *target)
{
    struct arena arena = {0};
    struct error ignored;
    const char *spelled = block_store_spell(&arena, target, &ignored);
    target = spelled ? spelled : target;
    const struct block *block = blocks_find(&store->shared.blocks, target, time(NULL));
    block = block ? block : blocks_find(&store->file.blocks, target, time(NULL));
    arena_free(&arena);
    return block;
}

bool block_store_add(struct block_store *store, const struct limiter_settings *settings,
                     const struct block *block, struct error *error)
{
    bool replaced;
    bool shared = settings->redis && reach_redis(store, settings->redis, error) &&
                  block_redis_change(store->redis, block->target, block, &replaced, error);
    if (shared)
        store->next_connect_ms = 0;
    else if (settings->redis)
        lose_redis(store, error);
    bool added =
        shared || block_file_change(settings->block_file, block->target, block, &replaced, error);
    block_store_refresh(store, settings);
    return added;
}
