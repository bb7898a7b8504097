#include "policy/counter_redis.h"

#include "policy/scripts.h"
#include "util/clock.h"

#include <inttypes.h>

enum {
    ANSWER_WIDTH = 5
};

static void add_id(struct strings *arguments, struct arena *arena, const struct counter_id *id)
{
    struct buf hex = {0};
    buf_add_hex(&hex, id->bytes, sizeof id->bytes);
    strings_add(arguments, arena, arena_take(arena, &hex));
}

static void add_charge(struct strings *arguments, struct arena *arena, const struct charge *charge,
                       int64_t clock_offset_ms)
{
    static const char *const pools[POOL_COUNT] = {"rule", "own", "signer", "stranger"};
    const int64_t numbers[] = {
        (int64_t)counter_quotas[charge->pool].group,
        (int64_t)counter_quotas[charge->pool].total,
        (int64_t)charge->limit.count,
        charge->limit.period_ms,
        (int64_t)charge->cost,
        charge->spend,
        charge->dry_run,
        (int64_t)charge->used,
        charge->ends_ms + clock_offset_ms,
        charge->born,
    };
    add_id(arguments, arena, &charge->id);
    strings_add(arguments, arena, pools[charge->pool]);
    add_id(arguments, arena, &charge->group);
    for (size_t i = 0; i < ARRAY_LEN(numbers); i++)
        strings_add(arguments, arena, arena_printf(arena, "%" PRId64, numbers[i]));
}

/* A window's end is reckoned from before the call, so ours never outlasts Redis's: a count that we
 * remember cannot leak into the next window. The two milliseconds are for rounding. */
static void read_charge(struct charge *charge, redisReply *const *numbers, int64_t sent_ms)
{
    long long left_ms = numbers[3]->integer;
    charge->full = numbers[0]->integer != 0;
    charge->no_room = numbers[1]->integer != 0;
    charge->used = numbers[2]->integer > 0 ? (uint64_t)numbers[2]->integer : 0;
    if (left_ms < 0 || left_ms > charge->limit.period_ms)
        left_ms = charge->limit.period_ms;
    charge->ends_ms = sent_ms + left_ms - 2;
    charge->born = numbers[4]->integer;
}

enum take_result counter_redis_take(redisContext *redis, const struct take_request *request,
                                    struct error *error)
{
    struct arena arena = {0};
    struct strings arguments = {0};
    strings_add(&arguments, &arena, request->blocks_version ? request->blocks_version : "*");
    for (size_t i = 0; i < request->count; i++)
        add_charge(&arguments, &arena, &request->charges[i], request->clock_offset_ms);
    int64_t sent_ms = clock_ms();
    redisReply *reply = redis_script(redis, &arena, counter_take_lua, &arguments, error);
    arena_free(&arena);
    if (!reply)
        return TAKE_FAILED;

    bool stale = reply->elements == 0;
    if (!redis_is_array_of(reply, REDIS_REPLY_INTEGER) ||
        (!stale && reply->elements != 1 + ANSWER_WIDTH * request->count)) {
        redis_unexpected(reply, error);
        return TAKE_FAILED;
    }
    for (size_t i = 0; !stale && i < request->count; i++)
        read_charge(&request->charges[i], reply->element + 1 + ANSWER_WIDTH * i, sent_ms);
    freeReplyObject(reply);
    return stale ? TAKE_STALE : TAKE_DONE;
}

bool counter_redis_clock(redisContext *redis, int64_t *offset_ms, struct error *error)
{
    redisReply *reply = redis_call(redis, (const char *[]){"TIME"}, 1, error);
    uint64_t seconds, microseconds;
    if (!reply)
        return false;
    if (!redis_is_array_of(reply, REDIS_REPLY_STRING) || reply->elements != 2 ||
        !span_to_number(span_of(reply->element[0]->str), UINT64_C(1) << 40, &seconds) ||
        !span_to_number(span_of(reply->element[1]->str), 999999, &microseconds))
        return redis_unexpected(reply, error);
    *offset_ms = (int64_t)(seconds * 1000 + microseconds / 1000) - clock_ms();
    freeReplyObject(reply);
    return true;
}

bool counter_redis_probe(redisContext *redis, struct error *error)
{
    const char *words[] = {"EVAL", "return redis.call('SET', 'relayflow:probe', 1, 'PX', 1)", "0"};
    /* An ACL may allow some of the script's commands and not others. This charge needs them all. */
    struct charge charge = {
        .pool = POOL_OWN, .limit = {.count = 1, .period_ms = 1}, .cost = 1, .spend = true};
    struct take_request request = {.charges = &charge, .count = 1};
    return redis_succeeded(redis_call(redis, words, ARRAY_LEN(words), error)) &&
           counter_redis_take(redis, &request, error) == TAKE_DONE;
}
