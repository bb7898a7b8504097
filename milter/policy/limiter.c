#include "policy/limiter.h"

#include "policy/redis_link.h"
#include "policy/verdict.h"
#include "util/clock.h"
#include "util/log.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    NO_ROOM_WARNING_INTERVAL_MS = 3600 * 1000,
    QUARANTINE_UNITS = 1000,
    QUARANTINE_UNIT_BYTES = 100 * 1000,
    QUARANTINE_DAYS = 30
};

struct limiter {
    struct counters *counters;
    struct block_cache file_blocks;
    atomic_uint_least64_t verdicts[2][POLICY_QUARANTINE + 1];
    atomic_uint_least64_t uncounted;
    atomic_int_least64_t quiet_until_ms;

    pthread_mutex_t configuring; /* its holder may read what follows without `lock` */
    pthread_rwlock_t lock;
    char *block_file;
    char *redis_url;
    struct redis_link *redis;
};

struct limiter *limiter_new(void)
{
    struct limiter *limiter = calloc(1, sizeof *limiter);
    if (limiter)
        limiter->counters = counters_new();
    if (!limiter || !limiter->counters) {
        free(limiter);
        return NULL;
    }
    block_cache_init(&limiter->file_blocks);
    pthread_mutex_init(&limiter->configuring, NULL);

    /* Steady traffic must not keep a reload waiting. */
    pthread_rwlockattr_t attributes;
    pthread_rwlockattr_init(&attributes);
#ifdef HAVE_PTHREAD_RWLOCKATTR_SETKIND_NP
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
#endif
    pthread_rwlock_init(&limiter->lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
    return limiter;
}

void limiter_free(struct limiter *limiter)
{
    if (!limiter)
        return;
    redis_link_close(limiter->redis);
    free(limiter->redis_url);
    free(limiter->block_file);
    block_cache_destroy(&limiter->file_blocks);
    counters_free(limiter->counters);
    pthread_rwlock_destroy(&limiter->lock);
    pthread_mutex_destroy(&limiter->configuring);
    free(limiter);
}

static bool copy_setting(const char *text, char **copy, struct error *error)
{
    *copy = text ? strdup(text) : NULL;
    return !text || *copy || error_set(error, "out of memory");
}

/* The link in use stays if the URL is the same. */
static bool choose_link(const struct limiter *limiter, const char *text, struct redis_link **link,
                        struct error *error)
{
    struct redis_url url;
    *link = NULL;
    if (!text)
        return true;
    if (limiter->redis_url && strcmp(text, limiter->redis_url) == 0)
        *link = limiter->redis;
    else if (redis_url_parse(text, &url, error))
        *link = redis_link_open(&url, error);
    return *link != NULL;
}

static void swap_text(char **a, char **b)
{
    char *held = *a;
    *a = *b;
    *b = held;
}

bool limiter_configure(struct limiter *limiter, const struct limiter_settings *settings,
                       struct error *error)
{
    char *block_file = NULL, *redis_url = NULL;
    struct redis_link *link = NULL;
    pthread_mutex_lock(&limiter->configuring);
    bool done = copy_setting(settings->block_file, &block_file, error) &&
                copy_setting(settings->redis, &redis_url, error) &&
                choose_link(limiter, settings->redis, &link, error);
    if (done) {
        struct redis_link *before = limiter->redis;
        pthread_rwlock_wrlock(&limiter->lock);
        swap_text(&limiter->block_file, &block_file);
        swap_text(&limiter->redis_url, &redis_url);
        limiter->redis = link;
        pthread_rwlock_unlock(&limiter->lock);
        if (before != link)
            redis_link_close(before);
        if (limiter->block_file)
            block_cache_follow_file(&limiter->file_blocks, limiter->block_file);
    }
    pthread_mutex_unlock(&limiter->configuring);
    free(block_file);
    free(redis_url);
    return done;
}

/* The severest block on any of the message's flows. */
struct stop {
    struct block block;
    const struct subject *subject;
    struct charge room; /* what the message takes of a quarantine */
};

static void match_blocks(struct block_cache *cache, const struct policy_plan *plan,
                         struct stop *stop)
{
    time_t now = time(NULL);
    for (size_t i = 0; i < plan->subject_count; i++) {
        struct block block = block_cache_match(cache, &plan->subjects[i].targets, now);
        if (policy_is_severer(block.action, stop->block.action))
            *stop = (struct stop){.block = block, .subject = &plan->subjects[i]};
    }
}

/* A hijacker sends on while its mail is held, so each block has room for only so much. */
static struct charge quarantine_room(struct arena *arena, const struct block *block,
                                     const struct limiter_request *request)
{
    struct charge charge = {
        .pool = POOL_RULE,
        .limit = {.count = QUARANTINE_UNITS, .period_ms = QUARANTINE_DAYS * INT64_C(86400000)},
        .cost = 1 + request->size / QUARANTINE_UNIT_BYTES,
        .spend = !request->peek && !request->early,
    };
    const char *key =
        arena_printf(arena, "quarantine %lld %s", (long long)block->since, block->target);
    arena->failed |= !counter_id_of(key, &charge.id);
    return charge;
}

/* One message on its way through the limiter. */
struct passage {
    struct arena *arena;
    const struct limiter_request *request;
    struct policy_plan plan;
    struct stop stop;
    struct charge *charges; /* those to take */
    size_t count;
};

static void find_stop(struct limiter *limiter, struct passage *passage)
{
    struct stop *stop = &passage->stop;
    *stop = (struct stop){0};
    if (limiter->block_file)
        match_blocks(&limiter->file_blocks, &passage->plan, stop);
    if (limiter->redis)
        match_blocks(redis_link_blocks(limiter->redis), &passage->plan, stop);
    passage->charges = passage->plan.charges;
    passage->count = passage->plan.charge_count;
    if (policy_refuses(stop->block.action) || policy_refuses(passage->plan.ruling.action)) {
        passage->count = 0;
    } else if (stop->subject) {
        stop->room = quarantine_room(passage->arena, &stop->block, passage->request);
        passage->charges = &stop->room;
        passage->count = 1;
    }
}

/* One round trip both counts the message and proves that our copy of the blocks was current. */
static bool settle_in_redis(struct limiter *limiter, struct passage *passage)
{
    struct blocks_stamp stamp = block_cache_stamp(redis_link_blocks(limiter->redis));
    enum take_result result = TAKE_STALE;
    for (int attempt = 0; attempt < 2 && result == TAKE_STALE; attempt++) {
        find_stop(limiter, passage);
        counters_recall(limiter->counters, passage->charges, passage->count, clock_ms());
        result = redis_link_take(limiter->redis, passage->charges, passage->count,
                                 attempt == 0 ? stamp.version : NULL);
    }
    if (result == TAKE_DONE)
        counters_remember(limiter->counters, passage->charges, passage->count, clock_ms());
    return result == TAKE_DONE;
}

static bool settle_here(struct limiter *limiter, struct passage *passage)
{
    find_stop(limiter, passage);
    return passage->count == 0 ||
           counters_take(limiter->counters, passage->charges, passage->count, clock_ms());
}

static void note_lack_of_room(struct limiter *limiter, const struct policy_plan *plan)
{
    for (size_t i = 0; i < plan->charge_count; i++) {
        if (!plan->charges[i].no_room)
            continue;
        const struct subject *subject = plan->grounds[i].subject;
        int64_t now_ms = clock_ms(), quiet_until_ms = limiter->quiet_until_ms;
        limiter->uncounted++;
        if (now_ms >= quiet_until_ms &&
            atomic_compare_exchange_strong(&limiter->quiet_until_ms, &quiet_until_ms,
                                           now_ms + NO_ROOM_WARNING_INTERVAL_MS))
            log_warning("too many flows to count: new ones of %s escape default_limit; a policy "
                        "with a limit holds them all",
                        subject->flow ? subject->flow->domain : subject->claim.signer);
        return;
    }
}

static bool has_policies(const struct policies *policies)
{
    return policies->count > 0 || policies->default_limit.period_ms;
}

/* Reads the block file again if it has changed. */
static bool may_have_blocks(struct limiter *limiter)
{
    if (limiter->block_file)
        block_cache_follow_file(&limiter->file_blocks, limiter->block_file);
    return limiter->redis || !block_cache_is_empty(&limiter->file_blocks);
}

bool limiter_has_rules(struct limiter *limiter, const struct policies *policies)
{
    if (has_policies(policies))
        return true;
    pthread_rwlock_rdlock(&limiter->lock);
    bool any = may_have_blocks(limiter);
    pthread_rwlock_unlock(&limiter->lock);
    return any;
}

static struct limiter_verdict apply_rules(struct limiter *limiter, struct arena *arena,
                                          const struct policies *policies,
                                          const struct limiter_request *request)
{
    static const struct limiter_verdict nothing;
    if (!may_have_blocks(limiter) && !has_policies(policies))
        return nothing;
    struct passage passage = {arena, request, .plan = policy_plan_make(arena, policies, request)};
    const struct policy_plan *plan = &passage.plan;
    const struct stop *stop = &passage.stop;
    if (arena->failed || plan->subject_count == 0)
        return nothing;

    bool shared = limiter->redis && settle_in_redis(limiter, &passage);
    if (!shared && !settle_here(limiter, &passage)) {
        arena->failed = true;
        return nothing;
    }
    if (stop->subject && !policy_is_severer(plan->ruling.action, stop->block.action))
        return policy_verdict_of_block(arena, stop->subject, &stop->block, stop->room.full);
    note_lack_of_room(limiter, plan);
    struct limiter_verdict verdict = policy_verdict_of_plan(arena, plan, clock_ms());
    verdict.accepted = (policies->dry_run ? plan->dry_run : plan->ruling).action == POLICY_ACCEPT;
    return verdict;
}

struct limiter_verdict limiter_check(struct limiter *limiter, struct arena *arena,
                                     const struct policies *policies,
                                     const struct limiter_request *request)
{
    pthread_rwlock_rdlock(&limiter->lock);
    struct limiter_verdict verdict = apply_rules(limiter, arena, policies, request);
    pthread_rwlock_unlock(&limiter->lock);
    bool final = !request->early || (policy_refuses(verdict.action) && !verdict.dry_run);
    if (verdict.action != POLICY_UNSET && !request->peek && final)
        limiter->verdicts[verdict.dry_run][verdict.action]++;
    return verdict;
}

struct limiter_status limiter_status(struct limiter *limiter)
{
    struct limiter_status status = {
        .counters = counters_size(limiter->counters, clock_ms()),
        .uncounted = limiter->uncounted,
    };
    for (size_t dry_run = 0; dry_run < 2; dry_run++)
        for (size_t action = 0; action <= POLICY_QUARANTINE; action++)
            status.verdicts[dry_run][action] = limiter->verdicts[dry_run][action];
    pthread_rwlock_rdlock(&limiter->lock);
    if (limiter->block_file) {
        block_cache_follow_file(&limiter->file_blocks, limiter->block_file);
        status.blocks = block_cache_count(&limiter->file_blocks, time(NULL));
    }
    if (limiter->redis) {
        status.blocks += block_cache_count(redis_link_blocks(limiter->redis), time(NULL));
        status.redis_configured = true;
        status.redis_up = redis_link_is_up(limiter->redis);
        status.redis_outages = redis_link_outages(limiter->redis);
    }
    pthread_rwlock_unlock(&limiter->lock);
    return status;
}
