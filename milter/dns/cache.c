#include "dns/cache.h"

#include "util/clock.h"
#include "util/map.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/queue.h>

struct dns_lookup {
    struct dns_cache *cache;
    atomic_size_t references; /* one for each holder, and one while it is in the map */
    _Atomic(const struct dns_answer *) answer;
    _Atomic int64_t wanted_at;
    struct dns_answer *copy;
    pthread_cond_t finished;
    TAILQ_ENTRY(dns_lookup) by_use;
    int64_t expires_at;
    size_t size;
    size_t key_len;
    char key[];
};

struct dns_cache {
    pthread_mutex_t lock;
    struct map lookups;
    TAILQ_HEAD(, dns_lookup) answered; /* the longest unused first */
    size_t size;
};

struct dns_cache *dns_cache_new(void)
{
    struct dns_cache *cache = calloc(1, sizeof *cache);

    if (cache) {
        pthread_mutex_init(&cache->lock, NULL);
        TAILQ_INIT(&cache->answered);
    }
    return cache;
}

void dns_cache_free(struct dns_cache *cache)
{
    struct dns_lookup *lookup;
    size_t position = 0;

    if (!cache)
        return;
    while ((lookup = map_next(&cache->lookups, &position)))
        dns_lookup_release(lookup);
    map_free(&cache->lookups);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

void dns_lookup_release(struct dns_lookup *lookup)
{
    if (atomic_fetch_sub(&lookup->references, 1) != 1)
        return;
    pthread_cond_destroy(&lookup->finished);
    free(lookup->copy);
    free(lookup);
}

static void forget(struct dns_cache *cache, struct dns_lookup *lookup)
{
    TAILQ_REMOVE(&cache->answered, lookup, by_use);
    cache->size -= lookup->size;
    map_remove(&cache->lookups, (struct span){lookup->key, lookup->key_len});
    dns_lookup_release(lookup);
}

static struct dns_lookup *find(struct dns_cache *cache, struct span key, int64_t now)
{
    struct dns_lookup *lookup = map_get(&cache->lookups, key);

    if (!lookup || !lookup->answer)
        return lookup;
    if (now >= lookup->expires_at) {
        forget(cache, lookup);
        return NULL;
    }
    TAILQ_REMOVE(&cache->answered, lookup, by_use);
    TAILQ_INSERT_TAIL(&cache->answered, lookup, by_use);
    return lookup;
}

static struct dns_lookup *add(struct dns_cache *cache, struct span key)
{
    struct dns_lookup *lookup = calloc(1, sizeof *lookup + key.len);

    if (!lookup)
        return NULL;
    lookup->cache = cache;
    lookup->references = 1;
    lookup->key_len = key.len;
    memcpy(lookup->key, key.p, key.len);
    clock_init_condition(&lookup->finished);
    if (map_put(&cache->lookups, (struct span){lookup->key, key.len}, lookup))
        return lookup;
    dns_lookup_release(lookup);
    return NULL;
}

struct dns_lookup *dns_cache_get(struct dns_cache *cache, const struct dns_question *question,
                                 bool *is_new)
{
    struct span key = dns_question_key(question);
    int64_t now = clock_ms();

    pthread_mutex_lock(&cache->lock);
    struct dns_lookup *lookup = find(cache, key, now);
    *is_new = !lookup;
    if (!lookup)
        lookup = add(cache, key);
    if (lookup) {
        lookup->references++;
        lookup->wanted_at = now;
    }
    pthread_mutex_unlock(&cache->lock);
    return lookup;
}

static int64_t lifetime_ms(const struct dns_answer *answer, uint32_t ttl)
{
    uint32_t max = answer->status == DNS_FOUND ? DNS_CACHE_TTL_MAX : DNS_CACHE_NEGATIVE_TTL_MAX;

    return answer->status == DNS_TROUBLE ? 0 : (ttl < max ? ttl : max) * INT64_C(1000);
}

void dns_lookup_finish(struct dns_lookup *lookup, const struct dns_answer *answer, uint32_t ttl)
{
    struct dns_cache *cache = lookup->cache;
    size_t size;

    lookup->copy = dns_answer_copy(answer, &size);
    answer = lookup->copy ? lookup->copy : &dns_answer_no_memory;
    int64_t lifetime = lifetime_ms(answer, ttl);

    pthread_mutex_lock(&cache->lock);
    lookup->size = sizeof *lookup + lookup->key_len + size;
    lookup->expires_at = clock_ms() + lifetime;
    lookup->answer = answer;
    pthread_cond_broadcast(&lookup->finished);
    TAILQ_INSERT_TAIL(&cache->answered, lookup, by_use);
    cache->size += lookup->size;
    if (lifetime == 0)
        forget(cache, lookup);
    while (cache->size > DNS_CACHE_BYTES)
        /* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): TAILQ_REMOVE has moved the list's head on */
        forget(cache, TAILQ_FIRST(&cache->answered));
    pthread_mutex_unlock(&cache->lock);
}

const struct dns_answer *dns_lookup_wait(struct dns_lookup *lookup, int64_t *budget_us)
{
    if (lookup->answer || *budget_us <= 0)
        return lookup->answer;

    pthread_mutex_t *lock = &lookup->cache->lock;
    int64_t started = clock_us();
    struct timespec deadline = clock_timespec(CLOCK_MONOTONIC, (*budget_us + 999) / 1000);
    pthread_mutex_lock(lock);
    while (!lookup->answer && pthread_cond_timedwait(&lookup->finished, lock, &deadline) == 0)
        ;
    pthread_mutex_unlock(lock);
    *budget_us -= clock_us() - started;
    return lookup->answer;
}

void dns_lookup_question(const struct dns_lookup *lookup, struct dns_question *question)
{
    memcpy(question, lookup->key, lookup->key_len);
}

int64_t dns_lookup_wanted_at(const struct dns_lookup *lookup)
{
    return lookup->wanted_at;
}
