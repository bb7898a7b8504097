#include "sig/der.h"
#include "sig/key_private.h"
#include "util/base64.h"

#include <openssl/rand.h>
#include <stdlib.h>

static bool read_rsa(struct key *key, struct error *error)
{
    struct span rest = {key->secret, key->secret_len};
    struct span fields;
    struct span version;
    bool ok = der_take(&rest, DER_SEQUENCE, &fields) && der_take_number(&fields, &version);
    for (size_t i = 0; ok && i < RSA_PARTS; i++)
        ok = der_take_number(&fields, &key->rsa[i]);
    if (ok && version.len && fields.len)
        return error_set(error, "the RSA key has more than two primes; make an ordinary one");
    if (!ok || version.len || fields.len || rest.len)
        return error_set(error, "the RSA key is damaged or cut short; restore it from a backup");
    const char *fault = rsa_public_fault(key->rsa);
    if (fault)
        return error_set(error, "%s; make a new one with `relayflow keygen`", fault);
    return rsa_check_private(key->rsa, error);
}

static bool read_ed25519(struct key *key, struct error *error)
{
    if (key->secret_len != ED25519_KEY_BYTES)
        return error_set(error, "the Ed25519 key is damaged: it does not have 32 bytes");
    EVP_PKEY *pair = EVP_PKEY_new_raw_private_key(
        EVP_PKEY_ED25519, NULL, (const unsigned char *)key->secret, key->secret_len);
    size_t len = sizeof key->ed25519_public;
    bool ok = pair && EVP_PKEY_get_raw_public_key(pair, key->ed25519_public, &len) == 1;
    EVP_PKEY_free(pair);
    return ok || error_set(error, "out of memory");
}

struct key *key_new(enum key_type type, struct span secret, struct error *error)
{
    struct key *key = calloc(1, sizeof *key + secret.len);
    if (!key)
        return error_null(error, "out of memory");
    key->type = type;
    key->secret_len = secret.len;
    memcpy(key->secret, secret.p, secret.len);
    if (type == KEY_RSA ? read_rsa(key, error) : read_ed25519(key, error))
        return key;
    key_free(key);
    return NULL;
}

static struct key *generate_rsa(unsigned bits, struct error *error)
{
    if (bits < RSA_BITS_MIN || bits > RSA_BITS_MAX)
        return error_null(error, "an RSA key must have %d to %d bits; 2048 is usual", RSA_BITS_MIN,
                          RSA_BITS_MAX);
    EVP_PKEY *pair = EVP_PKEY_Q_keygen(NULL, NULL, "RSA", (size_t)bits);
    unsigned char *der = NULL;
    int len = pair ? i2d_PrivateKey(pair, &der) : 0;
    EVP_PKEY_free(pair);
    if (len <= 0)
        return error_null(error, "OpenSSL could not make an RSA key of %u bits", bits);
    struct key *key = key_new(KEY_RSA, (struct span){(char *)der, (size_t)len}, error);
    OPENSSL_clear_free(der, (size_t)len);
    return key;
}

struct key *key_generate(enum key_type type, unsigned bits, struct error *error)
{
    if (type == KEY_RSA)
        return generate_rsa(bits, error);
    unsigned char seed[ED25519_KEY_BYTES];
    if (RAND_priv_bytes(seed, sizeof seed) != 1)
        return error_null(error, "OpenSSL has no random numbers");
    struct key *key = key_new(type, (struct span){(char *)seed, sizeof seed}, error);
    explicit_bzero(seed, sizeof seed);
    return key;
}

void key_free(struct key *key)
{
    if (!key)
        return;
    key_sign_forget(key);
    explicit_bzero(key->secret, key->secret_len);
    free(key);
}

enum key_type key_type(const struct key *key)
{
    return key->type;
}

const char *key_type_name(enum key_type type)
{
    return type == KEY_RSA ? "rsa" : "ed25519";
}

const char *key_algorithm_name(enum key_type type)
{
    return type == KEY_RSA ? "rsa-sha256" : "ed25519-sha256";
}

unsigned key_bits(const struct key *key)
{
    return key->type == KEY_RSA ? (unsigned)der_number_bits(key->rsa[RSA_N]) : 256;
}

/* A SubjectPublicKeyInfo (RFC 5280 section 4.1), which is what all verifiers read. */
static void add_rsa_public(struct buf *der, const struct key *key)
{
    der_add_algorithm(der, KEY_RSA);
    size_t bit_string = der->len;
    buf_addc(der, 0); /* no unused bits */
    size_t numbers = der->len;
    der_add_number(der, key->rsa[RSA_N]);
    der_add_number(der, key->rsa[RSA_E]);
    der_wrap(der, numbers, DER_SEQUENCE);
    der_wrap(der, bit_string, DER_BIT_STRING);
    der_wrap(der, 0, DER_SEQUENCE);
}

void key_write_record(struct buf *out, const struct key *key)
{
    struct buf data = {0};
    if (key->type == KEY_RSA)
        add_rsa_public(&data, key);
    else
        buf_add(&data, key->ed25519_public, sizeof key->ed25519_public);
    buf_addf(out, "v=DKIM1; k=%s; p=", key_type_name(key->type));
    base64_encode(out, data.data, data.len);
    out->failed |= data.failed;
    buf_free(&data);
}
