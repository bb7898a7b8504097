#include "pki/cert_request.h"

#include "pki/pem.h"
#include "util/text.h"

#include <openssl/err.h>
#include <openssl/pem.h>

enum {
    NEW_KEY_BITS = 3072,
    COMMON_NAME_MAX = 64 /* RFC 5280 appendix A.1 */
};

static bool openssl_failed(struct error *error, const char *what)
{
    const char *reason = ERR_reason_error_string(ERR_peek_error());
    ERR_clear_error();
    return error_set(error, "cannot %s: %s", what, reason ? reason : "out of memory");
}

static EVP_PKEY *key_from_der(struct span der)
{
    const unsigned char *bytes = (const unsigned char *)der.p;
    EVP_PKEY *key = der.len ? d2i_AutoPrivateKey(NULL, &bytes, (long)der.len) : NULL;
    ERR_clear_error();
    return key;
}

EVP_PKEY *cert_request_parse_key(struct span content, struct error *error)
{
    EVP_PKEY *key = key_from_der(content);
    struct buf text = {0};
    struct buf der = {0};
    buf_add_span(&text, content);
    struct span rest = !key && text_decode(&text, error) ? buf_span(&text) : (struct span){0};
    for (struct pem_block block; !key && pem_next(&rest, &block);)
        if (span_contains(block.label, "PRIVATE KEY") && pem_decode(&block, &der, error))
            key = key_from_der(buf_span(&der));
    if (!key)
        error_set(error, strstr(buf_str(&text), "ENCRYPTED")
                             ? "the key is encrypted; pipe it in: `openssl pkey -in FILE | "
                               "relayflow cert request --key - ...`"
                             : "it holds no private key in PEM or DER");
    buf_wipe(&text);
    buf_wipe(&der);
    return key;
}

static bool add_written(struct buf *out, BIO *memory)
{
    char *bytes = NULL;
    long len = BIO_get_mem_data(memory, &bytes);
    buf_add(out, bytes, (size_t)len);
    return !out->failed;
}

EVP_PKEY *cert_request_new_key(struct buf *pem, struct error *error)
{
    EVP_PKEY *key = EVP_PKEY_Q_keygen(NULL, NULL, "RSA", (size_t)NEW_KEY_BITS);
    BIO *memory = BIO_new(BIO_s_secmem());
    if (!key || !memory || !PEM_write_bio_PrivateKey(memory, key, NULL, NULL, 0, NULL, NULL) ||
        !add_written(pem, memory)) {
        openssl_failed(error, "make a key");
        EVP_PKEY_free(key);
        key = NULL;
    }
    BIO_free(memory);
    return key;
}

static bool fill_name(GENERAL_NAME *name, const struct mailbox *mailbox)
{
    bool utf8 = mailbox->form == MAILBOX_SMTPUTF8;
    ASN1_STRING *text = ASN1_STRING_type_new(utf8 ? V_ASN1_UTF8STRING : V_ASN1_IA5STRING);
    if (!text || !ASN1_STRING_set(text, mailbox->text.p, (int)mailbox->text.len)) {
        ASN1_STRING_free(text);
        return false;
    }
    if (!utf8) {
        GENERAL_NAME_set0_value(name, GEN_EMAIL, text);
        return true;
    }
    ASN1_TYPE *value = ASN1_TYPE_new();
    bool filled = value && ASN1_TYPE_set1(value, V_ASN1_UTF8STRING, text) &&
                  GENERAL_NAME_set0_othername(name, OBJ_nid2obj(NID_id_on_SmtpUTF8Mailbox), value);
    if (!filled)
        ASN1_TYPE_free(value);
    ASN1_STRING_free(text);
    return filled;
}

static bool add_name(GENERAL_NAMES *names, const struct mailbox *mailbox)
{
    GENERAL_NAME *name = GENERAL_NAME_new();
    if (name && fill_name(name, mailbox) && sk_GENERAL_NAME_push(names, name) > 0)
        return true;
    GENERAL_NAME_free(name);
    return false;
}

static bool add_extensions(X509_REQ *request, const struct mailbox_list *mailboxes)
{
    /* RFC 5280 section 4.2.1.6: without a subject, the alternative names are critical. */
    int critical = X509_NAME_entry_count(X509_REQ_get_subject_name(request)) == 0;
    STACK_OF(X509_EXTENSION) *extensions = NULL;
    GENERAL_NAMES *names = GENERAL_NAMES_new();
    EXTENDED_KEY_USAGE *purposes = EXTENDED_KEY_USAGE_new();
    bool ok =
        names && purposes && sk_ASN1_OBJECT_push(purposes, OBJ_nid2obj(NID_email_protect)) > 0;
    for (size_t i = 0; ok && i < mailboxes->count; i++)
        ok = add_name(names, &mailboxes->items[i]);
    ok = ok && X509V3_add1_i2d(&extensions, NID_subject_alt_name, names, critical, 0) == 1 &&
         X509V3_add1_i2d(&extensions, NID_ext_key_usage, purposes, 0, 0) == 1 &&
         X509_REQ_add_extensions(request, extensions);
    sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
    EXTENDED_KEY_USAGE_free(purposes);
    GENERAL_NAMES_free(names);
    return ok;
}

static bool set_subject(X509_REQ *request, struct span address)
{
    return address.len > COMMON_NAME_MAX ||
           X509_NAME_add_entry_by_NID(X509_REQ_get_subject_name(request), NID_commonName,
                                      MBSTRING_UTF8, (const unsigned char *)address.p,
                                      (int)address.len, -1, 0);
}

bool cert_request_write(struct buf *pem, const struct mailbox_list *names, EVP_PKEY *key,
                        struct error *error)
{
    X509_REQ *request = X509_REQ_new();
    BIO *memory = BIO_new(BIO_s_mem());
    /* No digest is named, so that each kind of key signs with its own: SHA-256, or none. */
    bool ok = request && memory && set_subject(request, names->items[0].text) &&
              add_extensions(request, names) && X509_REQ_set_pubkey(request, key) &&
              X509_REQ_sign(request, key, NULL) > 0 && PEM_write_bio_X509_REQ(memory, request) &&
              add_written(pem, memory);
    BIO_free(memory);
    X509_REQ_free(request);
    return ok || openssl_failed(error, "sign the request");
}
