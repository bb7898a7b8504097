#include "policy/counter_redis.h"

#include "policy/block_redis.h"
#include "util/clock.h"

#include <inttypes.h>

/* A counter is "USED END BORN RESTORED". END is in milliseconds on Redis's clock. BORN tells it
 * from an earlier counter of that name which Redis has lost; RESTORED is the highest count that a
 * daemon has brought from such a one, and is part of USED. Each group and pool with a quota has a
 * sorted set of its counters by END.
 *
 * ARGV is the version of the blocks or "*", then add_charge's values for each charge. The answer is
 * empty if the version is stale; else 1, then read_charge's numbers for each charge. */
static const char take_script[] =
    "if ARGV[1] ~= '*' and\n"
    "  ARGV[1] ~= (redis.call('HGET', '" BLOCKS_KEY "', 'version') or '') then return {} end\n"
    "local time = redis.call('TIME')\n"
    "local now = time[1] * 1000 + math.floor(time[2] / 1000)\n"
    "local function whole(n) return string.format('%.0f', n) end\n"

    "local function admit(c)\n"
    " for set, most in pairs(c.sets) do if most > 0 then\n"
    "  redis.call('ZREMRANGEBYSCORE', set, '-inf', whole(now))\n"
    "  if redis.call('ZCARD', set) >= most then return false end\n"
    " end end\n"
    " for set, most in pairs(c.sets) do if most > 0 then\n"
    "  redis.call('ZADD', set, whole(c.ends), c.id)\n"
    "  if redis.call('PTTL', set) < c.ends - now then\n"
    "   redis.call('PEXPIRE', set, whole(c.ends - now)) end\n"
    " end end\n"
    " return true\n"
    "end\n"

    "local function load(c)\n"
    " local used, ends, born, restored =\n"
    "  string.match(redis.call('GET', c.key) or '', '^(%d+) (%d+) (%d+) (%d+)$')\n"
    " if used and ends + 0 > now then\n"
    "  c.exists, c.used, c.ends, c.born, c.restored =\n"
    "   true, used + 0, ends + 0, born + 0, restored + 0 end\n"
    "end\n"

    "local function restore(c, used, ends, born)\n"
    " local missing = used - (born == c.born and c.used or c.restored)\n"
    " if missing <= 0 or ends <= now then return end\n"
    " c.changed, c.used, c.ends = true, c.used + missing, math.min(c.ends, ends)\n"
    " if born ~= c.born then c.restored = used end\n"
    "end\n"

    "local function store(c)\n"
    " if not c.exists and not admit(c) then c.no_room, c.used = 1, 0 return end\n"
    " local value = string.format('%.0f %.0f %.0f %.0f', c.used, c.ends, c.born, c.restored)\n"
    " redis.call('SET', c.key, value, 'PX', whole(c.ends - now))\n"
    "end\n"

    "local charges, full = {}, {}\n"
    "for i = 2, #ARGV, 13 do\n"
    " local function n(k) return tonumber(ARGV[i + k]) end\n"
    " local pool = 'relayflow:pool:' .. ARGV[i + 1]\n"
    " local c = {id = ARGV[i], key = 'relayflow:count:' .. ARGV[i],\n"
    "  sets = {[pool .. ':' .. ARGV[i + 2]] = n(3), [pool] = n(4)},\n"
    "  most = n(5), ends = now + n(6), cost = n(7), spend = n(8), dry = n(9),\n"
    "  born = time[1] * 1000000 + time[2], used = 0, restored = 0, full = 0, no_room = 0}\n"
    " load(c)\n"
    " restore(c, n(10), n(11), n(12))\n"
    " if c.used + c.cost > c.most then c.full = 1 full[c.dry] = true end\n"
    " charges[#charges + 1] = c\n"
    "end\n"

    "local answer = {1}\n"
    "for _, c in ipairs(charges) do\n"
    " if c.spend == 1 and not full[0] and not full[c.dry] then\n"
    "  c.changed, c.used = true, c.used + c.cost end\n"
    " if c.changed then store(c) end\n"
    " for _, n in ipairs({c.full, c.no_room, c.used, c.ends - now, c.born}) do\n"
    "  answer[#answer + 1] = n end\n"
    "end\n"
    "return answer\n";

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
    redisReply *reply = redis_script(redis, &arena, take_script, &arguments, error);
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

/* An ACL may allow some of the script's commands and not others. This charge needs them all. */
static bool probe_script(redisContext *redis, struct error *error)
{
    struct charge charge = {
        .pool = POOL_OWN, .limit = {.count = 1, .period_ms = 1}, .cost = 1, .spend = true};
    struct take_request request = {.charges = &charge, .count = 1};
    return counter_redis_take(redis, &request, error) == TAKE_DONE;
}

bool counter_redis_probe(redisContext *redis, struct error *error)
{
    const char *words[] = {"EVAL", "return redis.call('SET', 'relayflow:probe', 1, 'PX', 1)", "0"};
    redisReply *reply = redis_call(redis, words, ARRAY_LEN(words), error);
    if (!reply)
        return false;
    freeReplyObject(reply);
    return probe_script(redis, error);
}
