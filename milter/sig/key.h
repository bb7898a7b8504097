/* Private keys: parsed once, then used from any thread. */
#ifndef SIG_KEY_H
#define SIG_KEY_H

#include "util/error.h"

enum key_type {
    KEY_RSA,
    KEY_ED25519
};

struct key;

/* Takes PKCS#1 or PKCS#8 RSA, and PKCS#8 or bare base64 Ed25519. Anything else, and a file that
 * others can read, gives NULL and an error that names the path and the cause. */
struct key *key_load(const char *path, struct error *error);

/* The same for the contents of such a file. */
struct key *key_parse(struct span text, struct error *error);

/* `bits` counts for RSA only. */
struct key *key_generate(enum key_type type, unsigned bits, struct error *error);

void key_free(struct key *key);

enum key_type key_type(const struct key *key);
const char *key_type_name(enum key_type type);      /* "rsa", "ed25519" */
const char *key_algorithm_name(enum key_type type); /* the a= of its signatures */
unsigned key_bits(const struct key *key);

/* Appends the key as PKCS#8 PEM. Release `out` with buf_wipe. */
void key_write_pem(struct buf *out, const struct key *key);

/* Appends the text of its DNS record: "v=DKIM1; k=rsa; p=...". */
void key_write_record(struct buf *out, const struct key *key);

#endif
