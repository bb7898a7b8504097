#include "policy/redis.h"

#include "util/ip.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

redisReply *redis_call(redisContext *redis, const char **words, size_t count, struct error *error)
{
    redisReply *reply = redisCommandArgv(redis, (int)count, words, NULL);
    if (!reply) {
        bool late = redis->err == REDIS_ERR_IO && errno == EAGAIN;
        error_set(error, "%s", late ? "no answer in time" : redis->errstr);
    } else if (reply->type == REDIS_REPLY_ERROR) {
        bool no_password = span_starts(span_of(reply->str), "NOAUTH");
        error_set(error, "it answered \"%s\"%s", reply->str,
                  no_password ? "; write the password as in redis://:PASSWORD@HOST" : "");
        freeReplyObject(reply);
        return NULL;
    }
    return reply;
}

redisReply *redis_script(redisContext *redis, struct arena *arena, const char *script,
                         const struct strings *arguments, struct error *error)
{
    /* EVAL, not EVALSHA: a short script costs little to send, and a restart cannot lose it. */
    const char **words = arena_array(arena, 3 + arguments->count, sizeof *words);
    if (arena->failed)
        return error_null(error, "out of memory");
    words[0] = "EVAL";
    words[1] = script;
    words[2] = "0";
    for (size_t i = 0; i < arguments->count; i++)
        words[3 + i] = arguments->items[i];
    return redis_call(redis, words, 3 + arguments->count, error);
}

bool redis_is_array_of(const redisReply *reply, int type)
{
    if (reply->type != REDIS_REPLY_ARRAY)
        return false;
    for (size_t i = 0; i < reply->elements; i++)
        if (reply->element[i]->type != type)
            return false;
    return true;
}

bool redis_unexpected(redisReply *reply, struct error *error)
{
    freeReplyObject(reply);
    return error_set(error, "its answer has an unexpected form");
}

bool redis_succeeded(redisReply *reply)
{
    if (!reply)
        return false;
    freeReplyObject(reply);
    return true;
}

static bool log_in(redisContext *redis, const struct redis_url *url, struct error *error)
{
    if (url->user[0])
        return redis_succeeded(
            redis_call(redis, (const char *[]){"AUTH", url->user, url->password}, 3, error));
    return !url->password[0] ||
           redis_succeeded(redis_call(redis, (const char *[]){"AUTH", url->password}, 2, error));
}

static bool select_database(redisContext *redis, unsigned database, struct error *error)
{
    char number[16];
    snprintf(number, sizeof number, "%u", database);
    return database == 0 ||
           redis_succeeded(redis_call(redis, (const char *[]){"SELECT", number}, 2, error));
}

redisContext *redis_connect(const struct redis_url *url, struct error *error)
{
    int fd = endpoint_connect(&url->endpoint, url->timeout_ms, error);
    if (fd < 0)
        return NULL;
    if (url->endpoint.family != AF_UNIX)
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    redisContext *redis = redisConnectFd(fd);
    if (!redis) {
        close(fd);
        return error_null(error, "out of memory");
    }
    if (log_in(redis, url, error) && select_database(redis, url->database, error))
        return redis;
    redisFree(redis);
    return NULL;
}

void redis_pin_address(const redisContext *redis, struct redis_url *url)
{
    struct sockaddr_storage peer = {0};
    socklen_t size = sizeof peer;
    if (getpeername(redis->fd, (struct sockaddr *)&peer, &size) != 0)
        return;
    struct ip ip = ip_from_sockaddr((struct sockaddr *)&peer);
    if (ip.version) {
        url->endpoint.family = ip.version == 6 ? AF_INET6 : AF_INET;
        ip_format(&ip, url->endpoint.host);
    }
}

bool redis_is_open(const redisContext *redis)
{
    return poll(&(struct pollfd){.fd = redis->fd, .events = POLLIN}, 1, 0) == 0;
}
