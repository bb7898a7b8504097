#include "pki/cert_file.h"

#include "pki/pem.h"
#include "util/text.h"

#include <openssl/err.h>
#include <openssl/pkcs12.h>
#include <openssl/x509v3.h>

static bool add_once(STACK_OF(X509) * certs, X509 *cert, struct error *error)
{
    if (sk_X509_num(certs) >= CERT_FILE_COUNT_MAX)
        return error_set(error, "a file may hold %d certificates at most", CERT_FILE_COUNT_MAX);
    return X509_add_cert(certs, cert, X509_ADD_FLAG_UP_REF | X509_ADD_FLAG_NO_DUP) ||
           error_set(error, "out of memory");
}

static bool add_pkcs7(STACK_OF(X509) * certs, const PKCS7 *bundle, struct error *error)
{
    if (!PKCS7_type_is_signed(bundle) || !bundle->d.sign)
        return true;
    for (int i = 0; i < sk_X509_num(bundle->d.sign->cert); i++)
        if (!add_once(certs, sk_X509_value(bundle->d.sign->cert, i), error))
            return false;
    return true;
}

/* Reads one object from the front of *der. */
static bool add_object(STACK_OF(X509) * certs, struct span *der, bool with_trust,
                       struct error *error)
{
    const unsigned char *start = (const unsigned char *)der->p;
    const unsigned char *end = start;
    X509 *cert = (with_trust ? d2i_X509_AUX : d2i_X509)(NULL, &end, (long)der->len);
    PKCS7 *bundle = cert ? NULL : d2i_PKCS7(NULL, &end, (long)der->len);
    bool added = cert     ? add_once(certs, cert, error)
                 : bundle ? add_pkcs7(certs, bundle, error)
                          : error_set(error, "it is damaged or cut off; copy it again");
    X509_free(cert);
    PKCS7_free(bundle);
    *der = span_skip(*der, (size_t)(end - start));
    return added;
}

static bool add_der(STACK_OF(X509) * certs, struct span der, bool with_trust, struct error *error)
{
    while (span_trim(der).len)
        if (!add_object(certs, &der, with_trust, error))
            return error_prefix(error, "certificate %d: ", sk_X509_num(certs) + 1);
    return true;
}

static bool add_pem(STACK_OF(X509) * certs, struct span text, struct error *error)
{
    struct buf der = {0};
    struct span other = {0};
    bool ok = true;
    for (struct pem_block block; ok && pem_next(&text, &block);) {
        bool with_trust = span_is(block.label, "TRUSTED CERTIFICATE");
        if (!with_trust && !span_is(block.label, "CERTIFICATE") &&
            !span_is(block.label, "X509 CERTIFICATE") && !span_is(block.label, "PKCS7"))
            other = block.label;
        else if (pem_decode(&block, &der, error))
            ok = add_der(certs, buf_span(&der), with_trust, error);
        else
            ok = error_prefix(error, "certificate %d: ", sk_X509_num(certs) + 1);
    }
    buf_free(&der);
    if (ok && sk_X509_num(certs) == 0 && other.len && other.len < 64)
        return error_set(error, "it holds no certificate, only a block of type %.*s",
                         SPAN_ARG(other));
    return ok;
}

/* A SEQUENCE with a long or open length. No ASCII or UTF-8 text starts so. */
static bool is_der(struct span content)
{
    return content.len > 1 && content.p[0] == 0x30 && (content.p[1] & 0xf8) == 0x80;
}

static bool is_pkcs12(struct span content)
{
    const unsigned char *bytes = (const unsigned char *)content.p;
    PKCS12 *archive = d2i_PKCS12(NULL, &bytes, (long)content.len);
    bool found = archive != NULL;
    PKCS12_free(archive);
    return found;
}

static bool decode_text(struct span content, struct buf *text, struct error *error)
{
    buf_add_span(text, content);
    return text->failed ? error_set(error, "out of memory") : text_decode(text, error);
}

static bool add_content(STACK_OF(X509) * certs, struct span content, struct error *error)
{
    if (is_der(content) && is_pkcs12(content))
        return error_set(error, "it is a PKCS #12 archive; take the certificates out with "
                                "`openssl pkcs12 -nokeys -in FILE`");
    if (is_der(content))
        return add_der(certs, content, false, error);
    struct buf text = {0};
    bool ok = decode_text(content, &text, error) && add_pem(certs, buf_span(&text), error);
    buf_wipe(&text); /* a private key may share the file */
    return ok;
}

STACK_OF(X509) * cert_file_parse(struct span content, struct error *error)
{
    STACK_OF(X509) *certs = sk_X509_new_null();
    bool ok = certs ? add_content(certs, content, error) : error_set(error, "out of memory");
    if (ok && sk_X509_num(certs) == 0)
        ok =
            error_set(error, "it holds no certificate in PEM (-----BEGIN CERTIFICATE-----) or DER");
    ERR_clear_error();
    if (ok)
        return certs;
    cert_file_free(certs);
    return NULL;
}

void cert_file_free(STACK_OF(X509) * certs)
{
    sk_X509_pop_free(certs, X509_free);
}

static bool issued_another(STACK_OF(X509) * certs, X509 *issuer)
{
    for (int i = 0; i < sk_X509_num(certs); i++) {
        X509 *cert = sk_X509_value(certs, i);
        if (cert != issuer && X509_check_issued(issuer, cert) == X509_V_OK)
            return true;
    }
    return false;
}

X509 *cert_file_leaf(STACK_OF(X509) * certs, struct error *error)
{
    X509 *leaf = NULL;
    int found = 0;
    for (int with_cas = 0; with_cas <= 1 && !found; with_cas++) {
        for (int i = 0; i < sk_X509_num(certs); i++) {
            X509 *cert = sk_X509_value(certs, i);
            if (with_cas ? !issued_another(certs, cert) : !X509_check_ca(cert)) {
                leaf = cert;
                found++;
            }
        }
    }
    ERR_clear_error();
    if (found == 1)
        return leaf;
    return error_null(error,
                      "its certificates are not one chain; give each end certificate its own file");
}

static X509_REQ *request_from_der(struct span der)
{
    const unsigned char *bytes = (const unsigned char *)der.p;
    X509_REQ *request = d2i_X509_REQ(NULL, &bytes, (long)der.len);
    ERR_clear_error();
    return request;
}

X509_REQ *cert_file_parse_request(struct span content)
{
    if (is_der(content))
        return request_from_der(content);
    struct buf text = {0};
    struct buf der = {0};
    struct error error;
    X509_REQ *request = NULL;
    struct span rest = decode_text(content, &text, &error) ? buf_span(&text) : (struct span){0};
    for (struct pem_block block; !request && pem_next(&rest, &block);)
        if ((span_is(block.label, "CERTIFICATE REQUEST") ||
             span_is(block.label, "NEW CERTIFICATE REQUEST")) &&
            pem_decode(&block, &der, &error))
            request = request_from_der(buf_span(&der));
    buf_wipe(&text);
    buf_free(&der);
    return request;
}
