/* All that messages share: a configuration, and the resolver, caches and counters that go with it.
 * Reference-counted, so that a message keeps the engine that it started with over a reload. */
#ifndef ENGINE_ENGINE_H
#define ENGINE_ENGINE_H

#include "config/config.h"

struct engine {
    struct config *config;
    struct dns_resolver *resolver;
    struct key_cache *key_cache;
    struct limiter *limiter;
    struct engine_lasting *lasting; /* owns the last two */
    atomic_uint references;
};

/* Holds the configuration, and the resolver if one is given. `previous`, if not NULL, hands on its
 * counters and caches. Returns one reference; or NULL, with `previous` unchanged. */
struct engine *engine_new(struct config *config, struct dns_resolver *resolver,
                          const struct engine *previous, struct error *error);

/* Whether it could refuse a single recipient, so that the MTA should wait for an answer to each. */
bool engine_answers_recipients(const struct engine *engine);

struct engine *engine_hold(struct engine *engine);
void engine_release(struct engine *engine);

#endif
