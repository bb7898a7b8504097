#include "policy/redis_link.h"

#include "util/clock.h"
#include "util/log.h"
#include "util/thread.h"

#include <stdlib.h>

enum {
    IDLE_MAX = 32,
    CHECK_INTERVAL_MS = 500,
    SLOW_CHECKS = 3, /* this many in a row, each over half the timeout, are an outage */
};

enum link_state {
    LINK_NEW,
    LINK_UP,
    LINK_DOWN
};

struct redis_link {
    struct redis_url url;
    struct block_cache blocks;

    /* The watcher's own. */
    pthread_t watcher;
    redisContext *watched;
    unsigned slow_checks;

    pthread_mutex_t lock; /* for all that follows */
    pthread_cond_t wake;
    bool closing;
    enum link_state state;
    uint64_t outages;
    int64_t clock_offset_ms;
    struct redis_url pinned; /* no message waits for a look-up of the host */
    redisContext *idle[IDLE_MAX];
    size_t idle_count;
};

static void close_idle(struct redis_link *link)
{
    while (link->idle_count > 0)
        redisFree(link->idle[--link->idle_count]);
}

static void mark_down(struct redis_link *link, const struct error *error)
{
    pthread_mutex_lock(&link->lock);
    bool news = link->state != LINK_DOWN;
    link->state = LINK_DOWN;
    link->outages += news;
    close_idle(link);
    pthread_mutex_unlock(&link->lock);
    if (news)
        log_warning(
            "redis at %s is unavailable, so mail flows on local counters and known blocks: %s",
            link->url.name, error->text);
}

static void mark_up(struct redis_link *link, int64_t clock_offset_ms, bool probed)
{
    pthread_mutex_lock(&link->lock);
    bool news = probed && link->state == LINK_DOWN;
    if (probed) {
        link->state = LINK_UP;
        redis_pin_address(link->watched, &link->pinned);
    }
    link->clock_offset_ms = clock_offset_ms;
    pthread_mutex_unlock(&link->lock);
    if (news)
        log_info("redis at %s is back, and counters are shared again", link->url.name);
}

/* A Redis that answers just in time would still delay every message. */
static bool check_pace(struct redis_link *link, int64_t took_ms, bool up, struct error *error)
{
    link->slow_checks = took_ms > link->url.timeout_ms / 2 ? link->slow_checks + 1 : 0;
    if (link->slow_checks < (up ? SLOW_CHECKS : 1))
        return true;
    return error_set(error, "it is slow: an answer took %lld ms", (long long)took_ms);
}

static bool try_redis(struct redis_link *link, struct error *error)
{
    if (!link->watched)
        link->watched = redis_connect(&link->url, error);
    if (!link->watched)
        return false;
    bool up = redis_link_is_up(link);
    int64_t started_ms = clock_ms(), clock_offset_ms;
    if (!counter_redis_clock(link->watched, &clock_offset_ms, error))
        return false;
    int64_t took_ms = clock_ms() - started_ms;
    if (!block_cache_follow_redis(&link->blocks, link->watched, link->url.timeout_ms, error) ||
        !check_pace(link, took_ms, up, error) ||
        (!up && !counter_redis_probe(link->watched, error)))
        return false;
    mark_up(link, clock_offset_ms, !up);
    return true;
}

static void check(struct redis_link *link)
{
    struct error error;
    if (try_redis(link, &error))
        return;
    redisFree(link->watched);
    link->watched = NULL;
    mark_down(link, &error);
}

/* False once the link is closing. */
static bool pause_watcher(struct redis_link *link)
{
    struct timespec deadline = clock_timespec(CLOCK_MONOTONIC, CHECK_INTERVAL_MS);
    pthread_mutex_lock(&link->lock);
    int status = 0;
    while (!link->closing && status == 0)
        status = pthread_cond_timedwait(&link->wake, &link->lock, &deadline);
    bool open = !link->closing;
    pthread_mutex_unlock(&link->lock);
    return open;
}

static void *watch(void *link)
{
    while (pause_watcher(link))
        check(link);
    return NULL;
}

static void destroy(struct redis_link *link)
{
    close_idle(link);
    redisFree(link->watched);
    block_cache_destroy(&link->blocks);
    pthread_cond_destroy(&link->wake);
    pthread_mutex_destroy(&link->lock);
    explicit_bzero(link, sizeof *link);
    free(link);
}

struct redis_link *redis_link_open(const struct redis_url *url, struct error *error)
{
    struct redis_link *link = calloc(1, sizeof *link);
    if (!link)
        return error_null(error, "out of memory");
    link->url = link->pinned = *url;
    block_cache_init(&link->blocks);
    pthread_mutex_init(&link->lock, NULL);
    clock_init_condition(&link->wake);

    check(link);
    if (thread_start(&link->watcher, 0, watch, link) == 0)
        return link;
    destroy(link);
    return error_null(error, "cannot start a thread to watch Redis");
}

void redis_link_close(struct redis_link *link)
{
    if (!link)
        return;
    pthread_mutex_lock(&link->lock);
    link->closing = true;
    pthread_cond_signal(&link->wake);
    pthread_mutex_unlock(&link->lock);
    pthread_join(link->watcher, NULL);
    destroy(link);
}

/* NULL if the link is down, or has just gone down. */
static redisContext *borrow(struct redis_link *link, int64_t *clock_offset_ms)
{
    pthread_mutex_lock(&link->lock);
    bool up = link->state == LINK_UP;
    redisContext *redis = link->idle_count > 0 ? link->idle[--link->idle_count] : NULL;
    struct redis_url url = link->pinned;
    *clock_offset_ms = link->clock_offset_ms;
    pthread_mutex_unlock(&link->lock);
    if (!up || (redis && redis_is_open(redis)))
        return redis;

    struct error error;
    redisFree(redis);
    redis = redis_connect(&url, &error);
    if (!redis)
        mark_down(link, &error);
    return redis;
}

static void give_back(struct redis_link *link, redisContext *redis)
{
    pthread_mutex_lock(&link->lock);
    bool kept = link->state == LINK_UP && link->idle_count < IDLE_MAX;
    if (kept)
        link->idle[link->idle_count++] = redis;
    pthread_mutex_unlock(&link->lock);
    if (!kept)
        redisFree(redis);
}

enum take_result redis_link_take(struct redis_link *link, struct charge *charges, size_t count,
                                 const char *blocks_version)
{
    struct take_request request = {charges, count, blocks_version, 0};
    redisContext *redis = borrow(link, &request.clock_offset_ms);
    if (!redis)
        return TAKE_FAILED;
    struct error error;
    enum take_result result = counter_redis_take(redis, &request, &error);
    if (result == TAKE_STALE &&
        !block_cache_follow_redis(&link->blocks, redis, link->url.timeout_ms, &error))
        result = TAKE_FAILED;
    if (result == TAKE_FAILED) {
        redisFree(redis);
        mark_down(link, &error);
    } else {
        give_back(link, redis);
    }
    return result;
}

struct block_cache *redis_link_blocks(struct redis_link *link)
{
    return &link->blocks;
}

bool redis_link_is_up(struct redis_link *link)
{
    pthread_mutex_lock(&link->lock);
    bool up = link->state == LINK_UP;
    pthread_mutex_unlock(&link->lock);
    return up;
}

uint64_t redis_link_outages(struct redis_link *link)
{
    pthread_mutex_lock(&link->lock);
    uint64_t outages = link->outages;
    pthread_mutex_unlock(&link->lock);
    return outages;
}
