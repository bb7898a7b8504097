/* Private keys as files hold them. */
#include "sig/der.h"
#include "sig/key_private.h"
#include "util/base64.h"
#include "util/file.h"

enum {
    KEY_FILE_MAX = 64 * 1024,
    PEM_LINE_BYTES = 48
};

#define IS_PUBLIC "this is a public key; name the file with the private key"
#define IS_ENCRYPTED \
    "the key is encrypted; remove its passphrase with `openssl pkey -in FILE -out NEW-FILE`"
#define IS_OTHER_TYPE "the key is neither RSA nor Ed25519; make one with `relayflow keygen`"
#define IS_DAMAGED "the key is damaged or cut short; restore it from a backup"
#define IS_NO_KEY "this is not a private key: expected RSA or Ed25519 in PEM, or Ed25519 in base64"

/* `fields` follow the version of a PrivateKeyInfo (RFC 5958 section 2). */
static struct key *from_pkcs8(struct span fields, struct error *error)
{
    enum key_type type;
    struct span secret;
    if (!der_take_algorithm(&fields, &type))
        return error_null(error, IS_OTHER_TYPE);
    if (!der_take(&fields, DER_OCTET_STRING, &secret))
        return error_null(error, IS_DAMAGED);
    struct span wrapped = secret;
    if (type == KEY_ED25519 && !der_take(&wrapped, DER_OCTET_STRING, &secret))
        return error_null(error, IS_DAMAGED);
    return key_new(type, secret, error);
}

/* `otherwise` is the error for bytes that look like no key at all. */
static struct key *from_der(struct span der, const char *otherwise, struct error *error)
{
    struct span rest = der;
    struct span fields;
    struct span version;
    enum key_type type;
    if (!der_take(&rest, DER_SEQUENCE, &fields))
        return error_null(error, "%s", otherwise);
    if (!der_take_number(&fields, &version))
        return error_null(error, "%s", der_take_algorithm(&fields, &type) ? IS_PUBLIC : otherwise);
    if (fields.len && fields.p[0] == DER_SEQUENCE)
        return from_pkcs8(fields, error);
    return key_new(KEY_RSA, (struct span){der.p, der.len - rest.len}, error);
}

/* The seed and then the public key, as libsodium and rspamd keep them. */
static struct key *from_ed25519_pair(struct span pair, struct error *error)
{
    struct key *key = key_new(KEY_ED25519, (struct span){pair.p, ED25519_KEY_BYTES}, error);
    if (!key || memcmp(key->ed25519_public, pair.p + ED25519_KEY_BYTES, ED25519_KEY_BYTES) == 0)
        return key;
    key_free(key);
    return error_null(error, IS_DAMAGED);
}

static struct key *from_base64(struct span text, bool in_pem, struct error *error)
{
    const char *otherwise = in_pem ? IS_DAMAGED : IS_NO_KEY;
    struct buf bytes = {0};
    struct key *key;
    if (!base64_decode(&bytes, text))
        key = error_null(error, "%s", otherwise);
    else if (bytes.failed)
        key = error_null(error, "out of memory");
    else if (!in_pem && bytes.len == ED25519_KEY_BYTES)
        key = key_new(KEY_ED25519, buf_span(&bytes), error);
    else if (!in_pem && bytes.len == 2 * (size_t)ED25519_KEY_BYTES)
        key = from_ed25519_pair(buf_span(&bytes), error);
    else
        key = from_der(buf_span(&bytes), otherwise, error);
    buf_wipe(&bytes);
    return key;
}

static struct key *from_pem_block(struct span label, struct span rest, struct error *error)
{
    struct span content;
    if (!span_cut_at(&rest, "-----END ", &content))
        return error_null(error, IS_DAMAGED);
    if (span_contains(label, "ENCRYPTED") || span_contains(content, ",ENCRYPTED"))
        return error_null(error, IS_ENCRYPTED);
    if (span_contains(label, "OPENSSH"))
        return error_null(error, "this is an SSH key; make a DKIM key with `relayflow keygen`");
    if (!span_is(label, "PRIVATE KEY") && !span_is(label, "RSA PRIVATE KEY"))
        return error_null(error, IS_OTHER_TYPE);
    return from_base64(content, true, error);
}

struct key *key_parse(struct span text, struct error *error)
{
    const char *instead = NULL;
    struct span rest = text;
    struct span skipped;
    struct span label;
    while (span_cut_at(&rest, "-----BEGIN ", &skipped) && span_cut_at(&rest, "-----", &label)) {
        if (span_contains(label, "PRIVATE KEY"))
            return from_pem_block(label, rest, error);
        if (span_contains(label, "PUBLIC KEY"))
            instead = IS_PUBLIC;
        else if (span_contains(label, "CERTIFICATE"))
            instead = "this is a certificate; name the file with the private key";
    }
    if (instead)
        return error_null(error, "%s", instead);
    if (!span_trim(text).len)
        return error_null(error, "the file is empty; make a key with `relayflow keygen`");
    if (span_contains(text, "v=DKIM1"))
        return error_null(error,
                          "this is a public key's DNS record; name the file with the private key");
    /* How RSA and Ed25519 keys start in DER, and no base64 text does. */
    if (span_starts(text, "\x30\x82") || span_starts(text, "\x30\x2e\x02"))
        return from_der(text, IS_DAMAGED, error);
    return from_base64(text, false, error);
}

struct key *key_load(const char *path, struct error *error)
{
    struct buf text = {0};
    struct key *key = NULL;
    if (file_read_private(path, KEY_FILE_MAX, &text, error)) {
        key = key_parse(buf_span(&text), error);
        if (!key)
            error_prefix(error, "%s: ", path);
    }
    buf_wipe(&text);
    return key;
}

void key_write_pem(struct buf *out, const struct key *key)
{
    /* Room is made first, because a buffer that grows leaves copies behind. */
    struct buf der = {0};
    buf_reserve(&der, key->secret_len + 64);
    buf_reserve(out, key->secret_len * 2 + 256);

    der_add_number(&der, (struct span){0});
    der_add_algorithm(&der, key->type);
    size_t secret = der.len;
    buf_add(&der, key->secret, key->secret_len);
    if (key->type == KEY_ED25519)
        der_wrap(&der, secret, DER_OCTET_STRING);
    der_wrap(&der, secret, DER_OCTET_STRING);
    der_wrap(&der, 0, DER_SEQUENCE);

    buf_adds(out, "-----BEGIN PRIVATE KEY-----\n");
    for (struct span rest = buf_span(&der); rest.len; rest = span_skip(rest, PEM_LINE_BYTES)) {
        base64_encode(out, rest.p, rest.len < PEM_LINE_BYTES ? rest.len : PEM_LINE_BYTES);
        buf_addc(out, '\n');
    }
    buf_adds(out, "-----END PRIVATE KEY-----\n");
    out->failed |= der.failed;
    buf_wipe(&der);
}
