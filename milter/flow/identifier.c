#include "flow/identifier.h"

#include "util/base64.h"
#include "util/file.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <stdlib.h>

enum {
    TOKEN_BYTES = 12,
    SECRET_FILE_MAX = 4096
};

struct secret {
    EVP_MAC_CTX *keyed; /* only ever copied */
};

static bool decode_hex(struct span hex, struct buf *bytes, struct error *error)
{
    size_t digits = 0;
    int value = 0;
    buf_reserve(bytes, hex.len);
    for (size_t i = 0; i < hex.len; i++) {
        if (ascii_is_fws(hex.p[i]))
            continue;
        if (ascii_hex_value(hex.p[i]) < 0)
            return error_set(
                error, "the secret must be hexadecimal digits, but byte %zu is not one", i + 1);
        value = (value << 4 | ascii_hex_value(hex.p[i])) & 0xff;
        if (digits++ % 2)
            buf_addc(bytes, (char)value);
    }
    if (digits % 2 || digits / 2 < SECRET_MIN_BYTES)
        return error_set(error,
                         "the secret has %zu hexadecimal digits, and needs an even number from %d "
                         "up; `openssl rand -hex %d` makes a new one",
                         digits, 2 * SECRET_MIN_BYTES, SECRET_MIN_BYTES);
    return !bytes->failed || error_set(error, "out of memory");
}

struct secret *secret_from_hex(struct span hex, struct error *error)
{
    struct buf bytes = {0};
    if (!decode_hex(hex, &bytes, error)) {
        buf_wipe(&bytes);
        return NULL;
    }
    OSSL_PARAM params[] = {OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, "SHA256", 0),
                           OSSL_PARAM_construct_end()};
    EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
    struct secret *secret = calloc(1, sizeof *secret);
    if (secret && hmac)
        secret->keyed = EVP_MAC_CTX_new(hmac);
    if (!secret || !secret->keyed ||
        !EVP_MAC_init(secret->keyed, (unsigned char *)bytes.data, bytes.len, params)) {
        error_set(error, "OpenSSL cannot set up HMAC-SHA256");
        secret_free(secret);
        secret = NULL;
    }
    EVP_MAC_free(hmac);
    buf_wipe(&bytes);
    return secret;
}

struct secret *secret_load(const char *path, struct error *error)
{
    struct buf hex = {0};
    struct secret *secret = NULL;
    if (file_read_private(path, SECRET_FILE_MAX, &hex, error)) {
        secret = secret_from_hex(buf_span(&hex), error);
        if (!secret)
            error_prefix(error, "%s: ", path);
    }
    buf_wipe(&hex);
    return secret;
}

void secret_free(struct secret *secret)
{
    if (secret)
        EVP_MAC_CTX_free(secret->keyed);
    free(secret);
}

static bool add_token(struct buf *out, const struct secret *secret, const char *const *parts,
                      size_t count)
{
    unsigned char mac[EVP_MAX_MD_SIZE];
    size_t len;
    EVP_MAC_CTX *context = EVP_MAC_CTX_dup(secret->keyed);
    bool ok = context != NULL;
    /* Each part but the last brings its terminator, which is the NUL that joins them. */
    for (size_t i = 0; ok && i < count; i++)
        ok = EVP_MAC_update(context, (const unsigned char *)parts[i],
                            strlen(parts[i]) + (i + 1 < count ? 1 : 0));
    ok = ok && EVP_MAC_final(context, mac, &len, sizeof mac);
    EVP_MAC_CTX_free(context);
    if (ok)
        base64url_encode(out, mac, TOKEN_BYTES);
    return ok;
}

bool identifier_derive(const struct secret *secret, enum local_token style, const char *domain,
                       const char *kind, const char *name, struct identifier *identifier)
{
    const char *const domain_parts[] = {"domain", domain};
    const char *const local_parts[] = {"local", domain, kind,
                                       style == LOCAL_TOKEN_ACCOUNT ? name : ""};
    struct buf text = {0};
    struct error ignored;
    bool ok = !domain[0] || add_token(&text, secret, domain_parts, ARRAY_LEN(domain_parts));
    if (ok && style != LOCAL_TOKEN_NONE) {
        buf_addc(&text, '.');
        ok = add_token(&text, secret, local_parts, ARRAY_LEN(local_parts));
    }
    ok = ok && !text.failed && identifier_read(buf_span(&text), identifier, &ignored);
    buf_free(&text);
    return ok;
}

void identifier_add_feedback_id(struct buf *out, const struct secret *secret,
                                const struct identifier *identifier, const char *message_id)
{
    const char *const parts[] = {"feedback", identifier->text, message_id};
    buf_addf(out, "%s:%s:", identifier->local_token, identifier->domain_token);
    if (message_id && !add_token(out, secret, parts, ARRAY_LEN(parts)))
        out->failed = true;
}

static bool read_token(struct span token, char out[TOKEN_MAX + 1], struct error *error)
{
    if (token.len > TOKEN_MAX)
        return error_set(error, "a token is longer than %d characters", TOKEN_MAX);
    /* RFC 4648 pads by default, and the draft does not forbid it. */
    for (int i = 0; i < 2 && token.len > 1 && token.p[token.len - 1] == '='; i++)
        token.len--;
    for (size_t i = 0; i < token.len; i++) {
        if (token.p[i] == '.')
            return error_set(error, "it has more than one dot");
        if (!base64url_is_char(token.p[i]))
            return error_set(error, "it has a character that is not URL-safe base64");
        out[i] = token.p[i];
    }
    out[token.len] = '\0';
    return true;
}

bool identifier_read(struct span text, struct identifier *identifier, struct error *error)
{
    struct span local;
    struct span domain;
    text = span_trim(text);
    span_cut(&text, '+', &local);
    bool dotted = span_cut(&local, '.', &domain);
    if (!read_token(domain, identifier->domain_token, error) ||
        !read_token(local, identifier->local_token, error))
        return false;
    if (dotted && !local.len)
        return error_set(error, "no local token follows its dot");
    char *end = stpcpy(identifier->text, identifier->domain_token);
    if (dotted)
        stpcpy(stpcpy(end, "."), identifier->local_token);
    return true;
}

bool identifier_covers(const char *name, const char *text)
{
    size_t len = strlen(name);
    return len && strncmp(text, name, len) == 0 && (!text[len] || text[len] == '.');
}
