/* The selectors of sync's keys, and where their records stand.
 *
 * In a zone that the relay can change, each key has a new selector. A customer whose DNS is
 * elsewhere has two fixed ones for each key type, which are CNAMEs into sync.cname_zone, and keys
 * take turns at them. Strings live in the arena. */
#ifndef SYNC_KEYS_NAMES_H
#define SYNC_KEYS_NAMES_H

#include "config/config.h"

enum {
    NAMES_FIXED = 2,
    NAMES_TTL = 3600
};

const char *names_dated_selector(struct arena *arena, const struct config *config,
                                 const struct key_state *state, enum key_type type, time_t now);

const char *names_fixed_selector(enum key_type type, size_t turn);

/* NULL while both are taken, or caches may hold the record that one had before. */
const char *names_free_selector(const struct config *config, const struct key_state *state,
                                enum key_type type, time_t now);

/* What the CNAME of that fixed selector points to. */
const char *names_target(struct arena *arena, const char *zone, const char *domain,
                         const char *selector);

/* The name that verifiers ask for. */
const char *names_asked(struct arena *arena, const char *domain, const char *selector);

/* The name of the TXT record itself. */
const char *names_record(struct arena *arena, const struct key_state *state,
                         const struct key_life *key);

/* The private key's path. NULL also for an adopted key that the operator has taken away. */
const char *names_key_file(struct arena *arena, const struct config *config,
                           const struct key_state *state, const struct key_life *key);

#endif
