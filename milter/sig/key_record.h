/* A public key as DNS publishes it (RFC 6376 section 3.6.1, RFC 8463 section 4). */
#ifndef SIG_KEY_RECORD_H
#define SIG_KEY_RECORD_H

#include "sig/key_cache.h"
#include "sig/key_private.h"

#include <stdatomic.h>

/* Never changed once parsed, so threads may share it. */
struct key_record {
    const char *fault; /* why it verifies nothing; if NULL, the members below count */
    enum key_type type;
    unsigned bits;
    bool testing;       /* t=y */
    bool no_subdomains; /* t=s */
    struct buf data;    /* p=, decoded */
    struct span rsa[RSA_PUBLIC_PARTS];
    EVP_PKEY *key;

    struct buf text; /* as published */
    atomic_uint references;
};

/* Each returns one reference. NULL only when memory runs out. `cache` may be NULL. */
struct key_record *key_record_parse(struct span text);
struct key_record *key_cache_get(struct key_cache *cache, struct span text);

/* Takes NULL. */
void key_record_release(struct key_record *record);

/* Whether a verifier that finds this record would accept what the key signs; if not, why. A NULL
 * record is a lack of memory. */
bool key_record_matches(const struct key_record *record, const struct key *key,
                        struct error *error);

/* Sets *valid. False if OpenSSL failed, which says nothing about the signature. */
bool key_record_verify(const struct key_record *record, const struct digest *digest,
                       struct span signature, bool *valid);

#endif
