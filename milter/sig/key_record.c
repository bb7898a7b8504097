#include "sig/key_record.h"

#include "mail/taglist.h"
#include "sig/der.h"
#include "util/base64.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/rsa.h>
#include <stdlib.h>

/* Most records hold a SubjectPublicKeyInfo; RFC 6376 itself names the bare RSAPublicKey. */
static bool take_rsa_numbers(struct span der, struct span *parts)
{
    struct span fields;
    enum key_type type;
    if (!der_take(&der, DER_SEQUENCE, &fields))
        return false;
    if (der_take_algorithm(&fields, &type)) {
        if (type != KEY_RSA || !der_take(&fields, DER_BIT_STRING, &der))
            return false;
        der = span_skip(der, 1); /* the count of unused bits */
        if (!der_take(&der, DER_SEQUENCE, &fields))
            return false;
    }
    return der_take_number(&fields, &parts[RSA_N]) && der_take_number(&fields, &parts[RSA_E]) &&
           !fields.len;
}

static const char *read_key(struct key_record *record, struct span base64)
{
    if (!base64.p)
        return "the key record has no p= tag";
    if (!base64.len)
        return "the key is revoked: its record has an empty p=";
    if (!base64_decode(&record->data, base64))
        return "the key record's p= is not base64";
    if (record->type == KEY_ED25519) {
        record->bits = 256;
        return record->data.len == ED25519_KEY_BYTES
                   ? NULL
                   : "the key record's p= is not the 32 bytes of an Ed25519 key";
    }
    if (!take_rsa_numbers(buf_span(&record->data), record->rsa))
        return "the key record's p= is not an RSA key, or is cut short";
    record->bits = (unsigned)der_number_bits(record->rsa[RSA_N]);
    return rsa_public_fault(record->rsa);
}

static const char *read_tags(struct key_record *record, struct span text)
{
    struct taglist tags;
    if (taglist_parse(&tags, text))
        return "the key record is not a well-formed tag list";

    /* v= ought to come first, but many records that are in use have it later. */
    struct span version = taglist_value(&tags, "v");
    if (version.p && !span_is(version, "DKIM1"))
        return "the key record's v= is not DKIM1";
    struct span hashes = taglist_value(&tags, "h");
    if (hashes.p && !tag_has_item(hashes, "sha256"))
        return "the key record's h= does not allow sha256";
    struct span services = taglist_value(&tags, "s");
    if (services.p && !tag_has_item(services, "email") && !tag_has_item(services, "*"))
        return "the key record's s= does not allow email";
    struct span type = taglist_value(&tags, "k");
    record->type = span_is_nocase(type, key_type_name(KEY_ED25519)) ? KEY_ED25519 : KEY_RSA;
    if (type.p && !span_is_nocase(type, key_type_name(record->type)))
        return "the key record's k= is neither rsa nor ed25519";

    record->testing = tag_has_item(taglist_value(&tags, "t"), "y");
    record->no_subdomains = tag_has_item(taglist_value(&tags, "t"), "s");
    return read_key(record, taglist_value(&tags, "p"));
}

static EVP_PKEY *import(const struct key_record *record)
{
    if (record->type == KEY_RSA)
        return rsa_import(record->rsa, RSA_PUBLIC_PARTS);
    return EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL,
                                       (const unsigned char *)record->data.data, record->data.len);
}

struct key_record *key_record_parse(struct span text)
{
    struct key_record *record = calloc(1, sizeof *record);
    if (!record)
        return NULL;
    atomic_init(&record->references, 1);
    buf_add_span(&record->text, text);
    record->fault = read_tags(record, text);
    if (!record->fault)
        record->key = import(record);
    if (record->text.failed || record->data.failed || (!record->fault && !record->key)) {
        ERR_clear_error();
        key_record_release(record);
        return NULL;
    }
    return record;
}

void key_record_release(struct key_record *record)
{
    if (!record || atomic_fetch_sub(&record->references, 1) > 1)
        return;
    EVP_PKEY_free(record->key);
    buf_free(&record->data);
    buf_free(&record->text);
    free(record);
}

static bool is_public_half(const struct key *key, const struct key_record *record)
{
    if (key->type == KEY_RSA)
        return span_equal(key->rsa[RSA_N], record->rsa[RSA_N]) &&
               span_equal(key->rsa[RSA_E], record->rsa[RSA_E]);
    return memcmp(key->ed25519_public, record->data.data, ED25519_KEY_BYTES) == 0;
}

bool key_record_matches(const struct key_record *record, const struct key *key, struct error *error)
{
    if (!record)
        return error_set(error, "out of memory");
    if (record->fault)
        return error_set(error, "%s", record->fault);
    if (record->type != key->type)
        return error_set(error, "the key record is for k=%s, but the key is %s",
                         key_type_name(record->type), key_type_name(key->type));
    return is_public_half(key, record) || error_set(error, "the key record holds another key");
}

/* EMSA-PKCS1-v1_5 (RFC 8017 section 9.2). */
static void encode_digest(unsigned char *out, size_t len, const struct digest *digest)
{
    static const unsigned char info[] = {0x00, 0x30, 0x31, 0x30, 0x0d, 0x06, 0x09,
                                         0x60, 0x86, 0x48, 0x01, 0x65, 0x03, 0x04,
                                         0x02, 0x01, 0x05, 0x00, 0x04, 0x20};
    memset(out, 0xff, len);
    out[0] = 0;
    out[1] = 1;
    memcpy(out + len - sizeof *digest - sizeof info, info, sizeof info);
    memcpy(out + len - sizeof *digest, digest->bytes, sizeof *digest);
}

/* EVP_PKEY_verify gives one answer for a bad signature and for a lack of memory. The bare RSA
 * operation cannot fail on a number below the modulus, so this compares its whole result. */
static bool verify_rsa(const struct key_record *record, const struct digest *digest,
                       struct span signature, bool *valid)
{
    struct span modulus = record->rsa[RSA_N];
    if (signature.len != modulus.len || memcmp(signature.p, modulus.p, modulus.len) >= 0)
        return true;

    unsigned char found[SIGNATURE_BYTES_MAX];
    size_t len = sizeof found;
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_pkey(NULL, record->key, NULL);
    bool ok = context && EVP_PKEY_verify_recover_init(context) == 1 &&
              EVP_PKEY_CTX_set_rsa_padding(context, RSA_NO_PADDING) == 1 &&
              EVP_PKEY_verify_recover(context, found, &len, (const unsigned char *)signature.p,
                                      signature.len) == 1 &&
              len == modulus.len;
    EVP_PKEY_CTX_free(context);

    unsigned char expected[SIGNATURE_BYTES_MAX];
    encode_digest(expected, modulus.len, digest);
    *valid = ok && memcmp(found, expected, len) == 0;
    return ok;
}

static bool verify_ed25519(const struct key_record *record, const struct digest *digest,
                           struct span signature, bool *valid)
{
    if (signature.len != ED25519_SIGNATURE_BYTES)
        return true;
    /* Here only errno tells the two apart: OpenSSL does not report every failed allocation. */
    errno = 0;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    int result = -1;
    if (context && EVP_DigestVerifyInit(context, NULL, NULL, NULL, record->key) == 1)
        result = EVP_DigestVerify(context, (const unsigned char *)signature.p, signature.len,
                                  digest->bytes, sizeof *digest);
    *valid = result == 1;
    bool ok = *valid || (result == 0 && errno != ENOMEM);
    EVP_MD_CTX_free(context);
    return ok;
}

bool key_record_verify(const struct key_record *record, const struct digest *digest,
                       struct span signature, bool *valid)
{
    *valid = false;
    bool ok = record->type == KEY_RSA ? verify_rsa(record, digest, signature, valid)
                                      : verify_ed25519(record, digest, signature, valid);
    if (!*valid)
        ERR_clear_error();
    return ok;
}
