#include "engine/engine.h"

#include "sig/key_cache.h"

#include <stdlib.h>

/* What every engine of one process shares. */
struct engine_lasting {
    struct key_cache *key_cache;
    struct limiter *limiter;
    atomic_uint references;
};

static void lasting_release(struct engine_lasting *lasting)
{
    if (!lasting || atomic_fetch_sub(&lasting->references, 1) != 1)
        return;
    if (lasting->key_cache)
        key_cache_free(lasting->key_cache);
    if (lasting->limiter)
        limiter_free(lasting->limiter);
    free(lasting);
}

static struct engine_lasting *lasting_after(const struct engine *previous)
{
    if (previous) {
        atomic_fetch_add(&previous->lasting->references, 1);
        return previous->lasting;
    }
    struct engine_lasting *lasting = calloc(1, sizeof *lasting);
    if (!lasting)
        return NULL;
    atomic_init(&lasting->references, 1);
    lasting->key_cache = key_cache_new();
    lasting->limiter = limiter_new();
    if (lasting->key_cache && lasting->limiter)
        return lasting;
    lasting_release(lasting);
    return NULL;
}

struct engine *engine_new(struct config *config, struct dns_resolver *resolver,
                          const struct engine *previous, struct error *error)
{
    struct engine *engine = calloc(1, sizeof *engine);
    struct engine_lasting *lasting = engine ? lasting_after(previous) : NULL;
    if (!lasting) {
        free(engine);
        error_set(error, "out of memory");
        return NULL;
    }
    atomic_init(&engine->references, 1);
    engine->config = config_hold(config);
    engine->lasting = lasting;
    engine->key_cache = lasting->key_cache;
    engine->limiter = lasting->limiter;
    /* A new resolver, so that a reload also rereads resolv.conf and forgets cached answers. */
    engine->resolver =
        resolver ? dns_resolver_hold(resolver) : dns_resolver_new(&config->dns, error);
    if (engine->resolver && limiter_configure(engine->limiter, &config->limiter, error))
        return engine;
    error_prefix(error, "%s: ", config->path);
    engine_release(engine);
    return NULL;
}

bool engine_answers_recipients(const struct engine *engine)
{
    return engine->config->customers.by_forward.count &&
           limiter_has_rules(engine->limiter, &engine->config->policies);
}

struct engine *engine_hold(struct engine *engine)
{
    atomic_fetch_add(&engine->references, 1);
    return engine;
}

void engine_release(struct engine *engine)
{
    if (!engine || atomic_fetch_sub(&engine->references, 1) != 1)
        return;
    dns_resolver_release(engine->resolver);
    lasting_release(engine->lasting);
    config_release(engine->config);
    free(engine);
}
