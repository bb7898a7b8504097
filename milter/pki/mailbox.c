#include "pki/mailbox.h"

#include "mail/address.h"
#include "mail/domain.h"
#include "util/text.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

const char *mailbox_form_name(enum mailbox_form form)
{
    static const char *const names[] = {"rfc822Name", "SmtpUTF8Mailbox", "emailAddress"};
    return names[form];
}

/* Quoted-string of RFC 5321 section 4.1.2, with the UTF-8 of RFC 6531 section 3.3. */
static bool is_quoted_string(struct span text)
{
    if (text.len < 2 || text.p[0] != '"')
        return false;
    for (size_t i = 1; i < text.len; i++) {
        if (text.p[i] == '"')
            return i == text.len - 1;
        bool escaped = text.p[i] == '\\' && i + 1 < text.len;
        i += escaped;
        unsigned char c = (unsigned char)text.p[i];
        if (c < ' ' || c == 127 || (escaped && c > 127))
            return false;
    }
    return false;
}

static bool has_upper_case(struct span text)
{
    for (size_t i = 0; i < text.len; i++)
        if (text.p[i] != ascii_lower(text.p[i]))
            return true;
    return false;
}

const char *mailbox_inspect_domain(struct arena *arena, enum mailbox_form form, struct span text,
                                   struct strings *problems)
{
    struct error error;
    const char *domain = domain_normalize(arena, text, &error);
    if (!domain || !domain_check_strict(arena, domain, &error))
        strings_add(problems, arena, arena_strdup(arena, error.text));
    if (!domain)
        return NULL;
    if (!span_is_ascii(text))
        strings_add(problems, arena,
                    arena_printf(arena, "the domain has a U-label and must be written %s", domain));
    /* RFC 5280 section 7.5 lets the domain of an rfc822Name have either case. */
    if (form == MAILBOX_SMTPUTF8 && has_upper_case(text))
        strings_add(problems, arena, "the domain has upper-case letters");
    if (text.p[text.len - 1] == '.')
        strings_add(problems, arena, "the domain ends with a dot");
    return domain;
}

static void inspect_encoding(struct arena *arena, struct mailbox *mailbox)
{
    struct span text = mailbox->text;
    if (!utf8_is_valid(text))
        strings_add(&mailbox->problems, arena, "it is not valid UTF-8");
    if (span_contains(text, BYTE_ORDER_MARK))
        strings_add(&mailbox->problems, arena, "it holds a byte-order mark (BOM)");
}

/* False if the local part is none at all. */
static bool inspect_local(struct arena *arena, struct mailbox *mailbox)
{
    struct span local = mailbox->local;
    bool valid = lexer_is_dot_atom(local) || is_quoted_string(local);
    const char *problem = NULL;
    if (!valid)
        problem = local.len ? "the local part is neither dot-separated words nor one quoted string"
                            : "the local part is empty";
    else if (mailbox->form == MAILBOX_SMTPUTF8 && span_is_ascii(local))
        problem = "the local part is ASCII only, so it must be an rfc822Name";
    else if (mailbox->form != MAILBOX_SMTPUTF8 && !span_is_ascii(local))
        problem = "the local part is not ASCII, so it must be a SmtpUTF8Mailbox";
    strings_add(&mailbox->problems, arena, problem);
    return valid;
}

void mailbox_inspect(struct arena *arena, enum mailbox_form form, struct span text,
                     struct mailbox *mailbox)
{
    const char *copy = arena_copy(arena, text);
    text = copy ? (struct span){copy, text.len} : span_of("");
    *mailbox = (struct mailbox){.form = form, .text = text};
    inspect_encoding(arena, mailbox);
    const char *at = memrchr(text.p, '@', text.len);
    if (!at) {
        strings_add(&mailbox->problems, arena, "it has no @ between a local part and a domain");
        return;
    }
    mailbox->local = (struct span){text.p, (size_t)(at - text.p)};
    bool has_local = inspect_local(arena, mailbox);
    const char *domain = mailbox_inspect_domain(
        arena, form, span_skip(text, mailbox->local.len + 1), &mailbox->problems);
    mailbox->domain = has_local ? domain : NULL;
}

bool mailbox_from_address(struct arena *arena, const char *address, struct mailbox *mailbox,
                          struct error *error)
{
    struct address parsed;
    if (!address_parse(arena, span_of(address), &parsed, error))
        return error_prefix(error, "%s is not an email address: ", address);
    const char *text = arena_printf(arena, "%s@%s", parsed.local, parsed.domain);
    bool ascii = span_is_ascii(span_of(parsed.local));
    mailbox_inspect(arena, ascii ? MAILBOX_RFC822 : MAILBOX_SMTPUTF8, span_of(text), mailbox);
    if (arena->failed)
        return error_set(error, "out of memory");
    if (mailbox->problems.count)
        return error_set(error, "%s cannot stand in a certificate: %s", address,
                         mailbox->problems.items[0]);
    return true;
}

bool mailbox_equal(const struct mailbox *a, const struct mailbox *b)
{
    return a->domain && b->domain && !a->problems.count && !b->problems.count &&
           span_equal(a->local, b->local) && strcmp(a->domain, b->domain) == 0;
}
