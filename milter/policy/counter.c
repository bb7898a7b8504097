#include "policy/counter.h"

#include <openssl/evp.h>
#include <pthread.h>
#include <stdlib.h>

const struct counter_quota counter_quotas[POOL_COUNT] = {
    [POOL_OWN] = {100000, 200000},
    [POOL_SIGNER] = {20000, 0},
    [POOL_STRANGER] = {2000, 100000},
};

struct group {
    struct counter_id id;
    enum counter_pool pool;
    size_t size;
};

struct counter {
    struct counter_id id;
    struct group *group;
    uint64_t used;
    int64_t ends_ms;
    int64_t born;
};

/* When to look at a counter again. Its window may have moved by then. */
struct visit {
    int64_t at_ms;
    struct counter *counter;
};

struct counters {
    pthread_mutex_t lock;
    struct map by_id;
    struct map groups[POOL_COUNT];
    size_t pool_size[POOL_COUNT];
    struct visit *heap; /* one for each counter, the earliest first */
    size_t heap_size, heap_capacity;
};

bool counter_id_of(const char *text, struct counter_id *id)
{
    uint8_t digest[EVP_MAX_MD_SIZE];
    if (!text || !EVP_Digest(text, strlen(text), digest, NULL, EVP_sha256(), NULL))
        return false;
    memcpy(id->bytes, digest, sizeof id->bytes);
    return true;
}

static struct span key_of(const struct counter_id *id)
{
    return (struct span){(const char *)id->bytes, sizeof id->bytes};
}

static bool heap_reserve(struct counters *counters)
{
    if (counters->heap_size < counters->heap_capacity)
        return true;
    size_t capacity = counters->heap_capacity ? 2 * counters->heap_capacity : 64;
    struct visit *heap = reallocarray(counters->heap, capacity, sizeof *heap);
    if (!heap)
        return false;
    counters->heap = heap;
    counters->heap_capacity = capacity;
    return true;
}

static void heap_push(struct counters *counters, struct counter *counter)
{
    struct visit *heap = counters->heap;
    size_t at = counters->heap_size++;
    for (; at > 0 && heap[(at - 1) / 2].at_ms > counter->ends_ms; at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = (struct visit){counter->ends_ms, counter};
}

static struct counter *heap_pop(struct counters *counters)
{
    struct visit *heap = counters->heap;
    struct counter *first = heap[0].counter;
    struct visit last = heap[--counters->heap_size];
    size_t at = 0;
    for (size_t child = 1; child < counters->heap_size; child = 2 * at + 1) {
        if (child + 1 < counters->heap_size && heap[child + 1].at_ms < heap[child].at_ms)
            child++;
        if (last.at_ms <= heap[child].at_ms)
            break;
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = last;
    return first;
}

static void drop_group_if_empty(struct counters *counters, struct group *group)
{
    if (group->size > 0)
        return;
    map_remove(&counters->groups[group->pool], key_of(&group->id));
    free(group);
}

static void drop_counter(struct counters *counters, struct counter *counter)
{
    map_remove(&counters->by_id, key_of(&counter->id));
    counters->pool_size[counter->group->pool]--;
    counter->group->size--;
    drop_group_if_empty(counters, counter->group);
    free(counter);
}

static void expire(struct counters *counters, int64_t now_ms)
{
    while (counters->heap_size > 0 && counters->heap[0].at_ms <= now_ms) {
        struct counter *counter = heap_pop(counters);
        if (counter->ends_ms > now_ms)
            heap_push(counters, counter);
        else
            drop_counter(counters, counter);
    }
}

static bool has_room(const struct counters *counters, const struct charge *charge)
{
    struct counter_quota quota = counter_quotas[charge->pool];
    const struct group *group = map_get(&counters->groups[charge->pool], key_of(&charge->group));
    return (!quota.total || counters->pool_size[charge->pool] < quota.total) &&
           (!quota.group || !group || group->size < quota.group);
}

static struct group *open_group(struct counters *counters, const struct charge *charge)
{
    struct map *groups = &counters->groups[charge->pool];
    struct group *group = map_get(groups, key_of(&charge->group));
    if (group)
        return group;
    group = malloc(sizeof *group);
    if (!group)
        return NULL;
    *group = (struct group){charge->group, charge->pool, 0};
    if (map_put(groups, key_of(&group->id), group))
        return group;
    free(group);
    return NULL;
}

static struct counter *add_counter(struct counters *counters, const struct charge *charge,
                                   int64_t ends_ms)
{
    struct group *group = heap_reserve(counters) ? open_group(counters, charge) : NULL;
    if (!group)
        return NULL;
    struct counter *counter = malloc(sizeof *counter);
    if (counter)
        *counter = (struct counter){charge->id, group, 0, ends_ms, 0};
    if (!counter || !map_put(&counters->by_id, key_of(&counter->id), counter)) {
        free(counter);
        drop_group_if_empty(counters, group);
        return NULL;
    }
    group->size++;
    counters->pool_size[charge->pool]++;
    heap_push(counters, counter);
    return counter;
}

static struct counter *find(const struct counters *counters, const struct charge *charge)
{
    return map_get(&counters->by_id, key_of(&charge->id));
}

static uint64_t used_now(const struct counter *counter, int64_t now_ms)
{
    return counter && counter->ends_ms > now_ms ? counter->used : 0;
}

static void recall(const struct counters *counters, struct charge *charge, int64_t now_ms)
{
    const struct counter *counter = find(counters, charge);
    charge->used = used_now(counter, now_ms);
    charge->ends_ms = charge->used ? counter->ends_ms : now_ms + charge->limit.period_ms;
    charge->born = counter ? counter->born : 0;
}

static bool is_spent(const struct charge *charge, bool dry_run_full)
{
    return charge->spend && !(charge->dry_run && dry_run_full);
}

static bool take(struct counters *counters, struct charge *charges, size_t count, int64_t now_ms)
{
    bool full = false, dry_run_full = false;
    for (struct charge *charge = charges; charge < charges + count; charge++) {
        recall(counters, charge, now_ms);
        charge->no_room = false;
        charge->full = charge->used + charge->cost > charge->limit.count;
        *(charge->dry_run ? &dry_run_full : &full) |= charge->full;
    }
    if (full)
        return true;

    /* All that can fail comes before the first change to a count. */
    for (struct charge *charge = charges; charge < charges + count; charge++) {
        if (!is_spent(charge, dry_run_full) || find(counters, charge))
            continue;
        charge->no_room = !has_room(counters, charge);
        if (!charge->no_room && !add_counter(counters, charge, charge->ends_ms))
            return false;
    }
    for (struct charge *charge = charges; charge < charges + count; charge++) {
        struct counter *counter = is_spent(charge, dry_run_full) ? find(counters, charge) : NULL;
        if (counter) {
            counter->used = charge->used += charge->cost;
            counter->ends_ms = charge->ends_ms;
        }
    }
    return true;
}

bool counters_take(struct counters *counters, struct charge *charges, size_t count, int64_t now_ms)
{
    pthread_mutex_lock(&counters->lock);
    expire(counters, now_ms);
    bool done = take(counters, charges, count, now_ms);
    pthread_mutex_unlock(&counters->lock);
    return done;
}

void counters_recall(struct counters *counters, struct charge *charges, size_t count,
                     int64_t now_ms)
{
    pthread_mutex_lock(&counters->lock);
    for (size_t i = 0; i < count; i++)
        recall(counters, &charges[i], now_ms);
    pthread_mutex_unlock(&counters->lock);
}

static void remember(struct counters *counters, const struct charge *charge, int64_t now_ms)
{
    struct counter *counter = find(counters, charge);
    if (!counter && has_room(counters, charge))
        counter = add_counter(counters, charge, charge->ends_ms);
    /* Answers to several threads arrive in any order. */
    if (counter && charge->used >= used_now(counter, now_ms)) {
        counter->used = charge->used;
        counter->ends_ms = charge->ends_ms;
        counter->born = charge->born;
    }
}

void counters_remember(struct counters *counters, const struct charge *charges, size_t count,
                       int64_t now_ms)
{
    pthread_mutex_lock(&counters->lock);
    expire(counters, now_ms);
    for (size_t i = 0; i < count; i++)
        if (charges[i].used > 0 && charges[i].ends_ms > now_ms)
            remember(counters, &charges[i], now_ms);
    pthread_mutex_unlock(&counters->lock);
}

size_t counters_size(struct counters *counters, int64_t now_ms)
{
    pthread_mutex_lock(&counters->lock);
    expire(counters, now_ms);
    size_t size = counters->heap_size;
    pthread_mutex_unlock(&counters->lock);
    return size;
}

struct counters *counters_new(void)
{
    struct counters *counters = calloc(1, sizeof *counters);
    if (counters)
        pthread_mutex_init(&counters->lock, NULL);
    return counters;
}

void counters_free(struct counters *counters)
{
    if (!counters)
        return;
    for (size_t i = 0; i < counters->heap_size; i++)
        drop_counter(counters, counters->heap[i].counter);
    for (size_t i = 0; i < POOL_COUNT; i++)
        map_free(&counters->groups[i]);
    map_free(&counters->by_id);
    free(counters->heap);
    pthread_mutex_destroy(&counters->lock);
    free(counters);
}
