/* Checks of the limiter's settings, made without a limiter. */
#include "policy/limiter.h"

#include "policy/block_file.h"
#include "policy/counter_redis.h"

bool limiter_check_url(const char *url, struct error *error)
{
    struct redis_url parsed;
    return redis_url_parse(url, &parsed, error);
}

static bool probe_file(const char *path, struct error *error)
{
    struct blocks blocks = {0};
    struct error skipped;
    bool read = block_file_read(path, &blocks, &skipped, error);
    blocks_free(&blocks);
    return read && (!skipped.text[0] || error_set(error, "%s", skipped.text));
}

static bool probe_redis(const char *text, struct error *error)
{
    struct redis_url url;
    if (!redis_url_parse(text, &url, error))
        return false;
    redisContext *redis = redis_connect(&url, error);
    int64_t offset_ms;
    bool works =
        redis && counter_redis_clock(redis, &offset_ms, error) && counter_redis_probe(redis, error);
    redisFree(redis);
    return works || error_prefix(error, "redis at %s: ", url.name);
}

bool limiter_probe(const struct limiter_settings *settings, struct error *error)
{
    return (!settings->block_file || probe_file(settings->block_file, error)) &&
           (!settings->redis || probe_redis(settings->redis, error));
}
