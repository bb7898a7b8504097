/* A TSIG key (RFC 8945), as BIND's tsig-keygen or Knot's `keymgr -t` writes it, or as
 * ALGORITHM:NAME:SECRET. */
#ifndef SYNC_KEYS_TSIG_KEY_H
#define SYNC_KEYS_TSIG_KEY_H

#include "util/arena.h"
#include "util/error.h"

struct tsig_key {
    const char *name;
    const char *algorithm; /* its name in DNS, with the final dot */
    const char *secret;    /* in base64 */
};

/* Of several keys, the first. An error never quotes the text. */
bool tsig_key_parse(struct arena *arena, struct span text, struct tsig_key *key,
                    struct error *error);

#endif
