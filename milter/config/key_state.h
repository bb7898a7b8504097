/* DOMAIN/sync.state in key_directory: the keys that `relayflow sync` looks after, and how far each
 * has come. docs/keys.md has the format.
 *
 * The file alone says which of them sign, whatever the clock. Their key files have a name that
 * nothing else reads, so a key that is copied without it, or to an older relayflowd, never signs.
 */
#ifndef CONFIG_KEY_STATE_H
#define CONFIG_KEY_STATE_H

#include "sig/key.h"
#include "util/arena.h"

#include <time.h>

#define KEY_STATE_NAME "sync.state"
#define KEY_STATE_PREFIX "rf"    /* of sync's selectors */
#define KEY_STATE_SUFFIX ".sync" /* of its key files */

/* Each time is 0 until the step is taken. A key that never signed may be retired too. */
struct key_life {
    const char *selector;
    enum key_type type;
    const char *target; /* where its record stands, behind a CNAME; or NULL */
    time_t made;        /* 0 for an adopted key: one that the operator made */
    time_t published;   /* its record was last handed to DNS, or to the operator */
    time_t signing;     /* the record was seen in DNS */
    time_t due;         /* the operator asked for a successor */
    time_t revoked;     /* and for the key to go without delay */
    time_t retired;     /* it is to sign no more */
    time_t stopped;     /* the daemons were told so */
    time_t removed;     /* its record was taken out of DNS */
};

struct key_state {
    const char *domain;
    const char *directory;
    time_t joined;          /* since when the domain is known as a customer's; or 0 */
    time_t left;            /* since when it no longer is; or 0 */
    bool lost;              /* the directory has key files of sync's, but no state */
    struct key_life **keys; /* oldest first */
    size_t count;
};

/* Each fills a state whose `domain` and `directory` are set. */
bool key_state_read(struct arena *arena, struct key_state *state, struct error *error);
bool key_state_parse(struct arena *arena, struct span text, struct key_state *state,
                     struct error *error);

void key_state_format(struct buf *out, const struct key_state *state);

/* Adds a copy as the newest key, or as the oldest if it is adopted. NULL when memory runs out. */
struct key_life *key_state_add(struct arena *arena, struct key_state *state, struct key_life key);

/* The key that has the selector now, or had it last; or NULL. */
struct key_life *key_state_find(const struct key_state *state, const char *selector);

/* The private key's path, for a key that sync made. */
const char *key_state_file(struct arena *arena, const struct key_state *state,
                           const struct key_life *key);

static inline bool key_life_signs(const struct key_life *key)
{
    return key->signing && !key->retired;
}

#endif
