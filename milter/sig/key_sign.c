/* Signing with a private key.
 *
 * Threads that share one OpenSSL RSA key queue up for its blinding. A copy for each thread would
 * not do, since libmilter's threads come and go. So a thread borrows a replica for one signature,
 * and has it, blinding included, to itself. Idle replicas wait on shelves of fixed size, so memory
 * does not grow with the number of keys. */
#include "sig/key_private.h"
#include "util/base64.h"
#include "util/map.h"

#include <errno.h>
#include <openssl/err.h>
#include <pthread.h>

enum {
    SHELVES = 32,
    SHELF_SIZE = 32
};

/* One of the two contexts, ready to sign. */
struct replica {
    const struct key *key;
    EVP_PKEY_CTX *rsa;
    EVP_MD_CTX *ed25519;
};

/* The longest unused comes first. */
struct shelf {
    struct replica idle[SHELF_SIZE];
    size_t count;
};

static struct shelf shelves[SHELVES];
static pthread_mutex_t shelves_lock = PTHREAD_MUTEX_INITIALIZER; /* never held around OpenSSL */

static struct shelf *shelf_of(const struct key *key)
{
    uintptr_t address = (uintptr_t)key;
    return &shelves[map_hash((struct span){(const char *)&address, sizeof address}) % SHELVES];
}

static struct replica take_at(struct shelf *shelf, size_t index)
{
    struct replica replica = shelf->idle[index];
    shelf->count--;
    memmove(&shelf->idle[index], &shelf->idle[index + 1], (shelf->count - index) * sizeof replica);
    return replica;
}

static bool borrow(const struct key *key, struct replica *replica)
{
    struct shelf *shelf = shelf_of(key);
    pthread_mutex_lock(&shelves_lock);
    size_t place = shelf->count;
    while (place && shelf->idle[place - 1].key != key)
        place--;
    if (place)
        *replica = take_at(shelf, place - 1);
    pthread_mutex_unlock(&shelves_lock);
    return place > 0;
}

static void discard(const struct replica *replica)
{
    EVP_PKEY_CTX_free(replica->rsa);
    EVP_MD_CTX_free(replica->ed25519);
}

static void give_back(const struct replica *replica)
{
    struct shelf *shelf = shelf_of(replica->key);
    struct replica evicted = {0};
    pthread_mutex_lock(&shelves_lock);
    if (shelf->count == SHELF_SIZE)
        evicted = take_at(shelf, 0);
    shelf->idle[shelf->count++] = *replica;
    pthread_mutex_unlock(&shelves_lock);
    discard(&evicted);
}

static bool prepare_rsa(struct replica *replica)
{
    const EVP_MD *hash = sha256_algorithm();
    EVP_PKEY *pair = rsa_import(replica->key->rsa, RSA_PARTS);
    replica->rsa = pair ? EVP_PKEY_CTX_new_from_pkey(NULL, pair, NULL) : NULL;
    EVP_PKEY_free(pair);
    return hash && replica->rsa && EVP_PKEY_sign_init(replica->rsa) == 1 &&
           EVP_PKEY_CTX_set_signature_md(replica->rsa, hash) == 1;
}

static bool prepare_ed25519(struct replica *replica)
{
    EVP_PKEY *pair = EVP_PKEY_new_raw_private_key(
        EVP_PKEY_ED25519, NULL, (const unsigned char *)replica->key->secret, ED25519_KEY_BYTES);
    replica->ed25519 = EVP_MD_CTX_new();
    bool ok = pair && replica->ed25519 &&
              EVP_DigestSignInit(replica->ed25519, NULL, NULL, NULL, pair) == 1;
    EVP_PKEY_free(pair);
    return ok;
}

static bool sign(const struct replica *replica, const struct digest *digest,
                 unsigned char *signature, size_t *len)
{
    if (replica->rsa) {
        /* If memory runs out while OpenSSL 3.0 renews the blinding, as it does every 32 uses, it
         * returns a wrong signature and reports success. See openssl_memory.h for errno. */
        errno = 0;
        return EVP_PKEY_sign(replica->rsa, signature, len, digest->bytes, sizeof *digest) == 1 &&
               errno != ENOMEM;
    }

    /* Such a context signs only once. RFC 8463 section 3: the message is the digest. */
    EVP_MD_CTX *copy = EVP_MD_CTX_new();
    bool ok = copy && EVP_MD_CTX_copy_ex(copy, replica->ed25519) == 1 &&
              EVP_DigestSign(copy, signature, len, digest->bytes, sizeof *digest) == 1;
    EVP_MD_CTX_free(copy);
    return ok;
}

void key_sign(struct buf *out, const struct key *key, const struct digest *digest)
{
    struct replica replica = {.key = key};
    unsigned char signature[SIGNATURE_BYTES_MAX];
    size_t len = sizeof signature;
    bool ready = borrow(key, &replica) ||
                 (key->type == KEY_RSA ? prepare_rsa(&replica) : prepare_ed25519(&replica));
    if (ready && sign(&replica, digest, signature, &len)) {
        give_back(&replica);
        base64_encode(out, signature, len);
    } else {
        discard(&replica);
        ERR_clear_error();
        out->failed = true;
    }
}

void key_sign_forget(const struct key *key)
{
    for (struct replica replica; borrow(key, &replica);)
        discard(&replica);
}
