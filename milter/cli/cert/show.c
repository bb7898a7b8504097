/* Each certificate is described once, as JSON, and the text is printed from that. */
#include "cli/cert/commands.h"

#include "cli/cert/input.h"
#include "cli/output.h"
#include "util/clock.h"

#include <stdio.h>

struct show {
    struct cli *cli;
    json_t *items;
    bool faulty; /* a name or a constraint does not conform */
};

static void add_item(struct show *show, json_t *array, json_t *item)
{
    show->cli->arena.failed |= json_array_append_new(array, item) != 0;
}

static void add_names(struct show *show, json_t *array, const char *place,
                      const struct mailbox_list *names)
{
    for (size_t i = 0; i < names->count; i++) {
        const struct mailbox *name = &names->items[i];
        show->faulty |= name->problems.count > 0;
        add_item(show, array,
                 json_pack("{ss ss so so}", "place", place, "form", mailbox_form_name(name->form),
                           "value", json_printable(name->text), "problems",
                           json_texts(&name->problems)));
    }
}

static void add_constraints(struct show *show, json_t *array, const struct cert_email *email)
{
    static const char *const forms[] = {"host", "domain", "mailbox"};
    for (size_t i = 0; i < email->constraint_count; i++) {
        const struct email_constraint *constraint = &email->constraints[i];
        show->faulty |= constraint->problems.count > 0;
        add_item(show, array,
                 json_pack("{ss ss so so}", "place",
                           constraint->excluded ? "excluded" : "permitted", "form",
                           forms[constraint->form], "value", json_printable(constraint->text),
                           "problems", json_texts(&constraint->problems)));
    }
}

static bool has_mailbox(const struct mailbox_list *names, const struct mailbox *wanted)
{
    for (size_t i = 0; i < names->count; i++)
        if (mailbox_equal(&names->items[i], wanted))
            return true;
    return false;
}

/* RFC 5280 section 4.1.2.6. */
static void add_warnings(struct show *show, json_t *array, const struct cert_email *email)
{
    for (size_t i = 0; i < email->attributes.count; i++) {
        const struct mailbox *name = &email->attributes.items[i];
        if (!name->problems.count && !has_mailbox(&email->alt_names, name))
            add_item(show, array,
                     json_sprintf("the subject's emailAddress %s is not in subjectAltName",
                                  name->text.p));
    }
}

static json_t *describe_key(const EVP_PKEY *key)
{
    const char *type = key ? EVP_PKEY_get0_type_name(key) : NULL;
    return type ? json_sprintf("%s, %d bits", type, EVP_PKEY_get_bits(key)) : json_null();
}

static json_t *describe_time(const ASN1_TIME *time)
{
    struct tm parts;
    char text[CLOCK_TEXT_SIZE];
    return json_text(ASN1_TIME_to_tm(time, &parts) ? clock_format(timegm(&parts), text) : NULL);
}

static json_t *describe_fingerprint(const X509 *cert)
{
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned len = 0;
    struct buf hex = {.failed = !X509_digest(cert, EVP_sha256(), digest, &len)};
    buf_add_hex(&hex, digest, len);
    json_t *value = hex.failed ? NULL : json_string(buf_str(&hex));
    buf_free(&hex);
    return value;
}

/* Adds what certificates and requests have in common to `item`, and keeps that. */
static void keep(struct show *show, json_t *item, const struct cert_email *email,
                 const EVP_PKEY *key)
{
    static const char *const purposes[] = {"any", "emailProtection", "not for email"};
    json_t *common = json_pack("{so ss s[] s[] s[]}", "key", describe_key(key), "purpose",
                               purposes[email->purpose], "names", "constraints", "warnings");
    json_t *names = json_object_get(common, "names");
    add_names(show, names, "subjectAltName", &email->alt_names);
    add_names(show, names, "subject", &email->attributes);
    add_names(show, names, "issuerAltName", &email->issuer_names);
    add_constraints(show, json_object_get(common, "constraints"), email);
    add_warnings(show, json_object_get(common, "warnings"), email);
    show->cli->arena.failed |= json_object_update_new(item, common) != 0;
    add_item(show, show->items, item);
}

static bool describe_cert(struct show *show, const char *path, X509 *cert, struct error *error)
{
    struct arena *arena = &show->cli->arena;
    struct cert_email email;
    if (!cert_email_read(arena, cert, &email, error))
        return false;
    json_t *item = json_pack("{so ss so so so so so sb}", "file", json_text(path), "kind",
                             "certificate", "subject", json_text(email.subject), "issuer",
                             json_text(cert_name_text(arena, X509_get_issuer_name(cert))),
                             "not_before", describe_time(X509_get0_notBefore(cert)), "not_after",
                             describe_time(X509_get0_notAfter(cert)), "sha256",
                             describe_fingerprint(cert), "ca", X509_check_ca(cert) != 0);
    keep(show, item, &email, X509_get0_pubkey(cert));
    return true;
}

static bool describe_request(struct show *show, const char *path, X509_REQ *request,
                             struct error *error)
{
    struct cert_email email;
    if (!cert_email_read_request(&show->cli->arena, request, &email, error))
        return false;
    json_t *item = json_pack("{so ss so}", "file", json_text(path), "kind", "request", "subject",
                             json_text(email.subject));
    keep(show, item, &email, X509_REQ_get0_pubkey(request));
    return true;
}

static int describe_file(struct show *show, const char *path)
{
    struct buf content = {0};
    struct error error;
    int code = cert_input_bytes(show->cli, path, &content);
    if (code == EX_OK) {
        STACK_OF(X509) *certs = cert_file_parse(buf_span(&content), &error);
        X509_REQ *request = certs ? NULL : cert_file_parse_request(buf_span(&content));
        bool ok = request ? describe_request(show, path, request, &error) : certs != NULL;
        for (int i = 0; ok && i < sk_X509_num(certs); i++)
            ok = describe_cert(show, path, sk_X509_value(certs, i), &error);
        if (!ok)
            code = cli_fail(show->cli, EX_DATAERR, "%s: %s", path, error.text);
        X509_REQ_free(request);
        cert_file_free(certs);
    }
    buf_wipe(&content);
    return code;
}

static const char *member(struct cli *cli, const json_t *object, const char *key)
{
    return cli_printable(cli, json_string_value(json_object_get(object, key)));
}

static void print_notes(struct cli *cli, const char *label, const json_t *notes)
{
    for (size_t i = 0; i < json_array_size(notes); i++)
        printf("%s%s\n", label, cli_printable(cli, json_string_value(json_array_get(notes, i))));
}

static void print_names(struct cli *cli, const json_t *names)
{
    for (size_t i = 0; i < json_array_size(names); i++) {
        const json_t *name = json_array_get(names, i);
        printf("  %-15s %s (%s)\n", member(cli, name, "place"), member(cli, name, "value"),
               member(cli, name, "form"));
        print_notes(cli, "    problem:      ", json_object_get(name, "problems"));
    }
}

static void print_item(struct cli *cli, const json_t *item)
{
    static const char *const keys[] = {"issuer", "not_before", "not_after",
                                       "key",    "sha256",     "purpose"};
    printf("%s: %s%s for %s\n", member(cli, item, "file"),
           json_is_true(json_object_get(item, "ca")) ? "CA " : "", member(cli, item, "kind"),
           member(cli, item, "subject"));
    for (size_t i = 0; i < ARRAY_LEN(keys); i++)
        if (json_is_string(json_object_get(item, keys[i])))
            printf("  %-15s %s\n", keys[i], member(cli, item, keys[i]));
    print_names(cli, json_object_get(item, "names"));
    print_names(cli, json_object_get(item, "constraints"));
    print_notes(cli, "  warning:        ", json_object_get(item, "warnings"));
}

static int run(struct cli *cli)
{
    struct show show = {.cli = cli, .items = json_array()};
    int code = EX_OK;
    for (size_t i = 0; i < cli->args.count && code == EX_OK; i++)
        code = describe_file(&show, cli->args.items[i]);
    if (code == EX_OK && cli->arena.failed)
        code = cli_fail(cli, EX_OSERR, "out of memory");
    if (code != EX_OK) {
        json_decref(show.items);
        return code;
    }
    code = show.faulty ? EXIT_NO : EXIT_YES;
    if (cli->json)
        return cli_print_json(cli, show.items, code);
    for (size_t i = 0; i < json_array_size(show.items); i++) {
        fputs(i ? "\n" : "", stdout);
        print_item(cli, json_array_get(show.items, i));
    }
    json_decref(show.items);
    return code;
}

const struct command cert_command_show = {
    .name = "show",
    .summary = "list the email names and constraints in certificates",
    .arguments = "FILE...",
    .min_args = 1,
    .max_args = CLI_ANY,
    .description = "Shows each certificate or request with its email names and email name\n"
                   "constraints, and says what is wrong with those that do not conform.\n"
                   "Files may be PEM, DER or PKCS #7; - is standard input.\n\n"
                   "Exit 0 if all conform, 1 if not, 65 or 66 if a file cannot be read.",
    .example = "relayflow cert show ann.pem",
    .run = run,
};
