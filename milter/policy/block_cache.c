#include "policy/block_cache.h"

#include "policy/block_file.h"
#include "util/clock.h"
#include "util/log.h"

#include <errno.h>

void block_cache_init(struct block_cache *cache)
{
    *cache = (struct block_cache){0};
    pthread_mutex_init(&cache->loading, NULL);
    pthread_mutex_init(&cache->lock, NULL);
}

void block_cache_destroy(struct block_cache *cache)
{
    blocks_free(&cache->blocks);
    pthread_mutex_destroy(&cache->loading);
    pthread_mutex_destroy(&cache->lock);
}

static void swap(struct blocks *a, struct blocks *b)
{
    struct blocks held = *a;
    *a = *b;
    *b = held;
}

static struct stat look_at(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 ? status : (struct stat){.st_size = -errno};
}

static bool is_current(struct block_cache *cache, const struct stat *file)
{
    pthread_mutex_lock(&cache->lock);
    const struct stat *known = &cache->file;
    bool same = !cache->unreadable && known->st_ino == file->st_ino &&
                known->st_dev == file->st_dev && known->st_size == file->st_size &&
                known->st_ctim.tv_sec == file->st_ctim.tv_sec &&
                known->st_ctim.tv_nsec == file->st_ctim.tv_nsec;
    pthread_mutex_unlock(&cache->lock);
    return same;
}

static void load_file(struct block_cache *cache, const char *path, const struct stat *file)
{
    struct blocks blocks = {0};
    struct error skipped, error;
    bool read = block_file_read(path, &blocks, &skipped, &error);
    if (!read && !cache->unreadable)
        log_warning("%s; the blocks stay as they were", error.text);
    if (read && skipped.text[0])
        log_warning("%s", skipped.text);

    pthread_mutex_lock(&cache->lock);
    if (read)
        swap(&cache->blocks, &blocks);
    cache->file = *file;
    cache->unreadable = !read;
    pthread_mutex_unlock(&cache->lock);
    blocks_free(&blocks);
}

void block_cache_follow_file(struct block_cache *cache, const char *path)
{
    struct stat file = look_at(path);
    if (is_current(cache, &file))
        return;
    pthread_mutex_lock(&cache->loading);
    file = look_at(path);
    if (!is_current(cache, &file))
        load_file(cache, path, &file);
    pthread_mutex_unlock(&cache->loading);
}

static bool load_redis(struct block_cache *cache, redisContext *redis, struct error *error)
{
    struct blocks blocks = {0};
    struct blocks_stamp stamp;
    bool read = block_redis_read(redis, &blocks, &stamp, error);
    if (read && cache->blocks.by_target.count > 0 &&
        strcmp(stamp.origin, cache->stamp.origin) != 0) {
        blocks_free(&blocks);
        read = block_redis_restore(redis, &cache->blocks, error) &&
               block_redis_read(redis, &blocks, &stamp, error);
        if (read)
            log_info("restored the blocks that Redis had lost");
    }
    if (read) {
        pthread_mutex_lock(&cache->lock);
        swap(&cache->blocks, &blocks);
        cache->stamp = stamp;
        pthread_mutex_unlock(&cache->lock);
    }
    blocks_free(&blocks);
    return read;
}

bool block_cache_follow_redis(struct block_cache *cache, redisContext *redis, int timeout_ms,
                              struct error *error)
{
    struct blocks_stamp seen = block_cache_stamp(cache);
    bool changed;
    if (!block_redis_changed(redis, seen.version, &changed, error))
        return false;
    if (!changed)
        return true;

    /* If Redis stalls now, threads must not wait out its timeout one after another. */
    struct timespec deadline = clock_timespec(CLOCK_REALTIME, timeout_ms);
    if (pthread_mutex_timedlock(&cache->loading, &deadline) != 0)
        return error_set(error, "no answer in time");

    /* Another thread may have read them meanwhile. */
    bool done = block_redis_changed(redis, cache->stamp.version, &changed, error) &&
                (!changed || load_redis(cache, redis, error));
    pthread_mutex_unlock(&cache->loading);
    return done;
}

struct block block_cache_match(struct block_cache *cache, const struct strings *targets, time_t now)
{
    struct block severest = {0};
    pthread_mutex_lock(&cache->lock);
    for (size_t i = 0; i < targets->count; i++) {
        const struct block *block = blocks_find(&cache->blocks, targets->items[i], now);
        if (block && policy_is_severer(block->action, severest.action))
            severest =
                (struct block){targets->items[i], block->action, block->since, block->until, NULL};
    }
    pthread_mutex_unlock(&cache->lock);
    return severest;
}

struct blocks_stamp block_cache_stamp(struct block_cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    struct blocks_stamp stamp = cache->stamp;
    pthread_mutex_unlock(&cache->lock);
    return stamp;
}

bool block_cache_is_empty(struct block_cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    bool empty = cache->blocks.by_target.count == 0;
    pthread_mutex_unlock(&cache->lock);
    return empty;
}

size_t block_cache_count(struct block_cache *cache, time_t now)
{
    size_t count = 0, position = 0;
    pthread_mutex_lock(&cache->lock);
    for (const struct block *block; (block = map_next(&cache->blocks.by_target, &position));)
        count += block_is_active(block, now);
    pthread_mutex_unlock(&cache->lock);
    return count;
}
