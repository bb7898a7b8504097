#include "policy/block_redis.h"

#include "policy/scripts.h"
#include "util/clock.h"

#include <openssl/rand.h>
#include <stdio.h>

bool block_redis_read(redisContext *redis, struct blocks *blocks, struct blocks_stamp *stamp,
                      struct error *error)
{
    redisReply *reply = redis_call(redis, (const char *[]){"HGETALL", BLOCKS_KEY}, 2, error);
    if (!reply)
        return false;
    if (!redis_is_array_of(reply, REDIS_REPLY_STRING))
        return redis_unexpected(reply, error);
    *stamp = (struct blocks_stamp){0};
    for (size_t i = 0; i + 1 < reply->elements; i += 2) {
        const char *field = reply->element[i]->str, *value = reply->element[i + 1]->str;
        struct error ignored;
        if (strcmp(field, "version") == 0)
            snprintf(stamp->version, sizeof stamp->version, "%s", value);
        else if (strcmp(field, "origin") == 0)
            snprintf(stamp->origin, sizeof stamp->origin, "%s", value);
        else
            blocks_add_line(blocks, span_of(value), &ignored);
    }
    freeReplyObject(reply);
    return !blocks->arena.failed || error_set(error, "out of memory");
}

bool block_redis_changed(redisContext *redis, const char *version, bool *changed,
                         struct error *error)
{
    redisReply *reply =
        redis_call(redis, (const char *[]){"HGET", BLOCKS_KEY, "version"}, 3, error);
    if (!reply)
        return false;
    *changed = strcmp(reply->type == REDIS_REPLY_STRING ? reply->str : "", version) != 0;
    freeReplyObject(reply);
    return true;
}

static struct strings start_arguments(struct arena *arena)
{
    struct strings arguments = {0};
    struct buf stamp = {0};
    uint8_t bytes[16] = {0};
    stamp.failed = RAND_bytes(bytes, sizeof bytes) != 1;
    buf_add_hex(&stamp, bytes, sizeof bytes);
    strings_add(&arguments, arena, arena_take(arena, &stamp));
    return arguments;
}

static void add_line(struct strings *arguments, struct arena *arena, const struct block *block)
{
    struct buf line = {0};
    block_format(&line, block);
    strings_add(arguments, arena, arena_take(arena, &line));
}

bool block_redis_change(redisContext *redis, const char *target, const struct block *block,
                        bool *found, struct error *error)
{
    char now[CLOCK_TEXT_SIZE];
    struct arena arena = {0};
    struct strings arguments = start_arguments(&arena);
    strings_add(&arguments, &arena, clock_format(time(NULL), now));
    strings_add(&arguments, &arena, target);
    if (block)
        add_line(&arguments, &arena, block);
    redisReply *reply = redis_script(redis, &arena, block_change_lua, &arguments, error);
    arena_free(&arena);
    if (!reply)
        return false;
    *found = reply->integer > 0;
    freeReplyObject(reply);
    return true;
}

bool block_redis_restore(redisContext *redis, const struct blocks *blocks, struct error *error)
{
    struct arena arena = {0};
    struct strings arguments = start_arguments(&arena);
    size_t position = 0;
    for (const struct block *block; (block = map_next(&blocks->by_target, &position));) {
        strings_add(&arguments, &arena, block->target);
        add_line(&arguments, &arena, block);
    }
    redisReply *reply = redis_script(redis, &arena, block_restore_lua, &arguments, error);
    arena_free(&arena);
    return redis_succeeded(reply);
}
