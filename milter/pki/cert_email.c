#include "pki/cert_email.h"

#include <openssl/err.h>

struct reader {
    struct arena *arena;
    const STACK_OF(X509_EXTENSION) * extensions;
    const char *damaged; /* the name of an extension that could not be read */
};

/* NULL if it is absent or damaged. */
static void *decode_extension(struct reader *reader, int nid)
{
    enum {
        ABSENT = -1
    };
    int critical = ABSENT;
    void *value = X509V3_get_d2i(reader->extensions, nid, &critical, NULL);
    if (!value && critical != ABSENT)
        reader->damaged = OBJ_nid2sn(nid);
    return value;
}

static struct span string_bytes(const ASN1_STRING *string)
{
    return (struct span){(const char *)ASN1_STRING_get0_data(string),
                         (size_t)ASN1_STRING_length(string)};
}

bool cert_email_is_mailbox(const GENERAL_NAME *name)
{
    return name->type == GEN_EMAIL ||
           (name->type == GEN_OTHERNAME &&
            OBJ_obj2nid(name->d.otherName->type_id) == NID_id_on_SmtpUTF8Mailbox);
}

/* Of a name that is a mailbox. An otherName can hold any type, also one that is no string. */
static struct span mailbox_bytes(const GENERAL_NAME *name)
{
    if (name->type == GEN_EMAIL)
        return string_bytes(name->d.rfc822Name);
    const ASN1_TYPE *value = name->d.otherName->value;
    bool is_text = value->type == V_ASN1_UTF8STRING || value->type == V_ASN1_IA5STRING;
    return is_text ? string_bytes(value->value.asn1_string) : span_of("");
}

static void add_mailbox(struct arena *arena, struct mailbox_list *list, enum mailbox_form form,
                        struct span text, const char *type_problem)
{
    struct mailbox *mailbox = ARENA_PUSH(arena, list->items, list->count);
    if (!mailbox)
        return;
    mailbox_inspect(arena, form, text, mailbox);
    strings_add(&mailbox->problems, arena, type_problem);
}

static void read_alt_names(struct reader *reader, int nid, struct mailbox_list *list)
{
    GENERAL_NAMES *names = decode_extension(reader, nid);
    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
        if (!cert_email_is_mailbox(name))
            continue;
        bool utf8 = name->type == GEN_OTHERNAME;
        bool mistyped = utf8 && name->d.otherName->value->type != V_ASN1_UTF8STRING;
        add_mailbox(reader->arena, list, utf8 ? MAILBOX_SMTPUTF8 : MAILBOX_RFC822,
                    mailbox_bytes(name), mistyped ? "it is not encoded as a UTF8String" : NULL);
    }
    GENERAL_NAMES_free(names);
}

static void read_attributes(struct arena *arena, const X509_NAME *subject,
                            struct mailbox_list *list)
{
    for (int i = -1; (i = X509_NAME_get_index_by_NID(subject, NID_pkcs9_emailAddress, i)) >= 0;) {
        const ASN1_STRING *value = X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, i));
        bool mistyped = ASN1_STRING_type(value) != V_ASN1_IA5STRING;
        add_mailbox(arena, list, MAILBOX_ATTRIBUTE, string_bytes(value),
                    mistyped ? "it is not encoded as an IA5String" : NULL);
    }
}

static void read_subtrees(struct arena *arena, const STACK_OF(GENERAL_SUBTREE) * subtrees,
                          bool excluded, struct cert_email *email)
{
    for (int i = 0; i < sk_GENERAL_SUBTREE_num(subtrees); i++) {
        const GENERAL_SUBTREE *subtree = sk_GENERAL_SUBTREE_value(subtrees, i);
        if (!cert_email_is_mailbox(subtree->base))
            continue;
        struct email_constraint *added =
            ARENA_PUSH(arena, email->constraints, email->constraint_count);
        if (!added)
            return;
        email_constraint_inspect(arena, excluded, mailbox_bytes(subtree->base), added);
        if (subtree->base->type != GEN_EMAIL)
            strings_add(&added->problems, arena,
                        "a constraint must be an rfc822Name, not a SmtpUTF8Mailbox");
        if (subtree->maximum || (subtree->minimum && ASN1_INTEGER_get(subtree->minimum) != 0))
            strings_add(&added->problems, arena, "it has a minimum or a maximum");
    }
}

static void read_constraints(struct reader *reader, struct cert_email *email)
{
    NAME_CONSTRAINTS *constraints = decode_extension(reader, NID_name_constraints);
    if (!constraints)
        return;
    read_subtrees(reader->arena, constraints->permittedSubtrees, false, email);
    read_subtrees(reader->arena, constraints->excludedSubtrees, true, email);
    NAME_CONSTRAINTS_free(constraints);
}

static enum email_purpose read_purpose(struct reader *reader)
{
    EXTENDED_KEY_USAGE *usages = decode_extension(reader, NID_ext_key_usage);
    enum email_purpose purpose = usages ? EMAIL_PURPOSE_LEFT_OUT : EMAIL_PURPOSE_OPEN;
    for (int i = 0; i < sk_ASN1_OBJECT_num(usages) && purpose != EMAIL_PURPOSE_STATED; i++) {
        int nid = OBJ_obj2nid(sk_ASN1_OBJECT_value(usages, i));
        if (nid == NID_email_protect)
            purpose = EMAIL_PURPOSE_STATED;
        else if (nid == NID_anyExtendedKeyUsage)
            purpose = EMAIL_PURPOSE_OPEN;
    }
    EXTENDED_KEY_USAGE_free(usages);
    return purpose;
}

static bool read_all(struct reader *reader, const X509_NAME *subject, struct cert_email *email,
                     struct error *error)
{
    *email = (struct cert_email){.subject = cert_name_text(reader->arena, subject)};
    read_alt_names(reader, NID_subject_alt_name, &email->alt_names);
    read_alt_names(reader, NID_issuer_alt_name, &email->issuer_names);
    read_attributes(reader->arena, subject, &email->attributes);
    read_constraints(reader, email);
    email->purpose = read_purpose(reader);
    ERR_clear_error();
    if (reader->arena->failed)
        return error_set(error, "out of memory");
    if (reader->damaged)
        return error_set(error, "the %s extension of %s is repeated or damaged", reader->damaged,
                         email->subject);
    return true;
}

bool cert_email_read(struct arena *arena, const X509 *cert, struct cert_email *email,
                     struct error *error)
{
    struct reader reader = {.arena = arena, .extensions = X509_get0_extensions(cert)};
    return read_all(&reader, X509_get_subject_name(cert), email, error);
}

bool cert_email_read_request(struct arena *arena, X509_REQ *request, struct cert_email *email,
                             struct error *error)
{
    STACK_OF(X509_EXTENSION) *extensions = X509_REQ_get_extensions(request);
    struct reader reader = {.arena = arena, .extensions = extensions};
    /* Early releases of OpenSSL 3.0 return NULL for a request without extensions, too. */
    bool damaged = !extensions && X509_REQ_get_attr_by_NID(request, NID_ext_req, -1) >= 0;
    bool ok = read_all(&reader, X509_REQ_get_subject_name(request), email, error) &&
              (!damaged || error_set(error, "the extensions of %s are damaged", email->subject));
    sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
    return ok;
}

const char *cert_name_text(struct arena *arena, const X509_NAME *name)
{
    if (X509_NAME_entry_count(name) == 0)
        return "(empty name)";
    BIO *memory = BIO_new(BIO_s_mem());
    const char *text = NULL;
    unsigned long flags = XN_FLAG_RFC2253 & ~(unsigned long)ASN1_STRFLGS_ESC_MSB;
    if (memory && X509_NAME_print_ex(memory, name, 0, flags) >= 0) {
        char *bytes = NULL;
        long len = BIO_get_mem_data(memory, &bytes);
        text = arena_copy(arena, (struct span){bytes, (size_t)len});
    }
    arena->failed |= !memory;
    BIO_free(memory);
    return text ? text : "(unreadable name)";
}
