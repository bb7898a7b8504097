#include "pki/tls_chain.h"

#include "pki/cert_path.h"
#include "util/clock.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

enum {
    SECURITY_LEVEL = 2, /* 112 bits: RSA 2048 or P-224, and no SHA-1 */
    SENDMAIL_DN_MAX = 255
};

struct check {
    struct arena *arena;
    const struct tls_demand *demand;
    struct tls_report report;
    struct strings common_names;
};

static const char *explain(const struct check *check, int code)
{
    switch (code) {
    case X509_V_ERR_INVALID_PURPOSE:
        return check->demand->role == TLS_CLIENT
                   ? "its key usage does not allow TLS client authentication (clientAuth)"
                   : "its key usage does not allow TLS server authentication (serverAuth)";
    case X509_V_ERR_EE_KEY_TOO_SMALL:
    case X509_V_ERR_CA_KEY_TOO_SMALL:
        return "its key is too small; RSA needs 2048 bits";
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
        return "its issuer is not trusted; add the intermediates to the chain, or name the CA";
    default:
        return X509_verify_cert_error_string(code);
    }
}

/* Goes on after each fault, so that the operator learns of all at once. */
static int note_fault(int good, X509_STORE_CTX *context)
{
    struct check *check = X509_STORE_CTX_get_app_data(context);
    if (good)
        return 1;
    int depth = X509_STORE_CTX_get_error_depth(context);
    const char *why = explain(check, X509_STORE_CTX_get_error(context));
    strings_add_new(&check->report.problems, check->arena,
                    depth ? arena_printf(check->arena, "CA certificate %d: %s", depth, why) : why);
    return 1;
}

static void check_path(struct check *check, STACK_OF(X509) * chain)
{
    const struct tls_demand *demand = check->demand;
    X509_STORE_CTX *context = X509_STORE_CTX_new();
    bool done = context &&
                X509_STORE_CTX_init(context, demand->trust, sk_X509_value(chain, 0), chain) &&
                X509_STORE_CTX_set_default(context, demand->role == TLS_CLIENT ? "ssl_client"
                                                                               : "ssl_server") &&
                X509_STORE_CTX_set_app_data(context, check) &&
                cert_path_configure(context, demand->when, SECURITY_LEVEL);
    if (done) {
        X509_STORE_CTX_set_verify_cb(context, note_fault);
        done = X509_verify_cert(context) == 1;
    }
    if (!done)
        strings_add_new(&check->report.problems, check->arena, "its path cannot be validated");
    X509_STORE_CTX_free(context);
}

/* A NUL must not end the name early: "mx.example\0.other.example" is not mx.example. */
static void add_name(struct check *check, struct strings *list, const ASN1_STRING *value)
{
    struct buf name = {0};
    unsigned char *text = NULL;
    int len = ASN1_STRING_to_UTF8(&text, value);
    for (int i = 0; i < len; i++) {
        if (text[i])
            buf_add(&name, &text[i], 1);
        else
            buf_adds(&name, "\\x00");
    }
    OPENSSL_free(text);
    strings_add(list, check->arena, arena_take(check->arena, &name));
}

static void read_names(struct check *check, const X509 *leaf)
{
    const X509_NAME *subject = X509_get_subject_name(leaf);
    for (int at = -1; (at = X509_NAME_get_index_by_NID(subject, NID_commonName, at)) >= 0;)
        add_name(check, &check->common_names,
                 X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)));
    if (check->common_names.count)
        check->report.common_name = check->common_names.items[0];

    int critical;
    GENERAL_NAMES *others = X509_get_ext_d2i(leaf, NID_subject_alt_name, &critical, NULL);
    for (int i = 0; i < sk_GENERAL_NAME_num(others); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(others, i);
        if (name->type == GEN_DNS)
            add_name(check, &check->report.names, name->d.dNSName);
    }
    if (!others && critical != -1)
        strings_add_new(&check->report.problems, check->arena,
                        "its subjectAltName extension is malformed");
    else if (!check->report.names.count)
        check->report.names = check->common_names;
    GENERAL_NAMES_free(others);
}

/* The first host among the names or, with `by_wildcard`, that a wildcard among them covers. */
static const char *find_host(const struct check *check, const struct strings *names,
                             bool by_wildcard)
{
    const struct exchangers *hosts = check->demand->hosts;
    for (size_t i = 0; i < hosts->count; i++) {
        const char *host = hosts->hosts[i].host;
        if (strings_contain(
                names, by_wildcard ? arena_printf(check->arena, "*%s", strchr(host, '.')) : host))
            return host;
    }
    return NULL;
}

static void warn(struct check *check, const char *text)
{
    strings_add_new(&check->report.warnings, check->arena, text);
}

static void match_names(struct check *check)
{
    struct tls_report *report = &check->report;
    bool client = check->demand->role == TLS_CLIENT;
    report->host = find_host(check, &report->names, false);
    if (report->host)
        return;
    strings_add_new(&report->problems, check->arena,
                    client ? "none of its names is a Client MX host"
                           : "none of its names is an MX host");
    const char *covered = find_host(check, &report->names, true);
    if (covered)
        warn(check, arena_printf(check->arena,
                                 "a wildcard covers %s, but the draft demands the "
                                 "exact name%s",
                                 covered,
                                 client ? "" : "; Postfix will accept it, other senders may not"));
}

static void compare_with_milter(struct check *check, const X509 *leaf)
{
    struct tls_report *report = &check->report;
    const struct strings shown = {&report->common_name, report->common_name ? 1 : 0};
    const char *by_common_name = find_host(check, &shown, false);
    if (report->host && !by_common_name)
        warn(check,
             arena_printf(check->arena,
                          "its name %s matches, but an MTA shows a milter only the first CN (%s), "
                          "so relayflowd will find mtls=fail; have it issued with CN=%s",
                          report->host, shown.count ? shown.items[0] : "there is none",
                          report->host));
    if (!report->host && by_common_name)
        warn(check, "its CN is a Client MX host and relayflowd will match that, but receivers "
                    "that see the subjectAltNames ignore the CN");
    if (by_common_name && check->common_names.count > 1)
        warn(check, "it has several CNs, so relayflowd under Sendmail will find mtls=fail");
    char *dn = X509_NAME_oneline(X509_get_subject_name(leaf), NULL, 0);
    if (by_common_name && dn && strlen(dn) > SENDMAIL_DN_MAX)
        warn(check, "its subject is so long that Sendmail may not show the CN to a milter");
    OPENSSL_free(dn);
}

static void describe(struct check *check, const X509 *leaf)
{
    const EVP_PKEY *key = X509_get0_pubkey(leaf);
    const char *type = key ? EVP_PKEY_get0_type_name(key) : NULL;
    char text[CLOCK_TEXT_SIZE] = "unknown";
    struct tm end;
    check->report.key =
        type ? arena_printf(check->arena, "%s %d", type, EVP_PKEY_get_bits(key)) : "unknown";
    if (ASN1_TIME_to_tm(X509_get0_notAfter(leaf), &end))
        clock_format(timegm(&end), text);
    check->report.expires = arena_strdup(check->arena, text);
}

struct tls_report tls_chain_check(struct arena *arena, STACK_OF(X509) * chain,
                                  const struct tls_demand *demand)
{
    struct check check = {.arena = arena, .demand = demand};
    const X509 *leaf = sk_X509_value(chain, 0);
    describe(&check, leaf);
    check_path(&check, chain);
    read_names(&check, leaf);
    match_names(&check);
    if (demand->role == TLS_CLIENT)
        compare_with_milter(&check, leaf);
    ERR_clear_error();
    return check.report;
}
