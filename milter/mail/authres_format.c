#include "mail/authres.h"

#include "mail/domain.h"
#include "mail/lexer.h"

/* A property of the longest names, with every byte of its value escaped, still fits in a line. */
enum {
    LINE_MAX_BYTES = 998,
    KEYWORD_MAX = 64,
    VALUE_MAX = 400
};

/* In the order of writing. The Python authres module, which dkimpy and Mailman use, reads a quoted
 * value only at the end of its result, and takes what follows an empty one for that value. */
enum form {
    FORM_BARE,
    FORM_QUOTED,
    FORM_EMPTY,
    FORM_COUNT
};

struct writer {
    struct buf *out;
    size_t line_start;
    struct buf value; /* the text in hand, made printable */
};

static bool is_keyword(struct span text)
{
    return span_is_word(text, "-") && text.len <= KEYWORD_MAX && text.p[text.len - 1] != '-';
}

static bool is_property_name(struct span name)
{
    struct span type;
    return span_cut(&name, '.', &type) && is_keyword(type) && is_keyword(name);
}

/* RFC 2045 section 5.1, for printable text. */
static bool is_token(const char *text)
{
    return text[0] && !strpbrk(text, " ()<>@,;:\\\"/[]?=");
}

/* [dot-atom] "@" domain-name. Many readers stumble over "/" and "=", so those get quotes. */
static bool is_plain_address(const char *text)
{
    struct span domain = span_of(text);
    struct span part;
    if (strpbrk(text, "/=") || !span_cut(&domain, '@', &part) ||
        (part.len && !lexer_is_dot_atom(part)))
        return false;
    size_t labels = 0;
    for (bool more = true; more; labels++) {
        more = span_cut(&domain, '.', &part);
        if (!is_keyword(part) || part.p[0] == '-')
            return false;
    }
    return labels > 1;
}

static void add_printable(struct buf *out, struct span text)
{
    for (size_t i = 0; i < text.len && out->len < VALUE_MAX; i++) {
        char c = text.p[i];
        buf_addc(out, (char)(ascii_is_fws(c) ? ' ' : c >= ' ' && c <= '~' ? c : '?'));
    }
}

static const char *hold_text(struct writer *writer, const char *text)
{
    buf_truncate(&writer->value, 0);
    add_printable(&writer->value, span_of(text));
    return buf_str(&writer->value);
}

/* The message may travel where UTF-8 is not allowed. A domain has an ASCII spelling, and a local
 * part may be left out (RFC 8601 section 2.2). */
static const char *hold_value(struct writer *writer, const char *value)
{
    const char *at = strrchr(value, '@');
    if (span_is_ascii(span_of(value)) || (!at && !strchr(value, '.')))
        return hold_text(writer, value);
    struct arena arena = {0};
    const char *domain = domain_normalize(&arena, span_of(at ? at + 1 : value), NULL);
    struct span local = {value, at ? (size_t)(at - value) + 1 : 0};
    hold_text(writer, domain ? "" : value);
    if (domain) {
        add_printable(&writer->value, span_is_ascii(local) ? local : span_of("@"));
        add_printable(&writer->value, span_of(domain));
    }
    writer->value.failed |= arena.failed;
    arena_free(&arena);
    return buf_str(&writer->value);
}

static enum form form_of(const char *value)
{
    if (!value[0])
        return FORM_EMPTY;
    return is_token(value) || is_plain_address(value) ? FORM_BARE : FORM_QUOTED;
}

static void add_value(struct buf *out, const char *value, bool bare)
{
    if (bare) {
        buf_adds(out, value);
        return;
    }
    buf_addc(out, '"');
    for (; *value; value++) {
        if (*value == '"' || *value == '\\')
            buf_addc(out, '\\');
        buf_addc(out, *value);
    }
    buf_addc(out, '"');
}

static void start_line(struct writer *writer)
{
    buf_adds(writer->out, "\r\n\t");
    writer->line_start = writer->out->len - 1;
}

/* A space, or a fold unless the name, the text in hand and their punctuation are sure to fit. */
static void start_item(struct writer *writer, const char *name)
{
    size_t longest = strlen(name) + 2 * writer->value.len + sizeof " =\"\";";
    if (writer->out->len - writer->line_start + longest > LINE_MAX_BYTES)
        start_line(writer);
    else
        buf_addc(writer->out, ' ');
    buf_adds(writer->out, name);
}

/* Receivers split at semicolons and pair quotes without regard for comments. */
static void add_comment(struct writer *writer, const char *comment)
{
    static const char awkward[] = ";()\\\"";
    static const char harmless[] = ",[]/'";
    comment = hold_text(writer, comment);
    start_item(writer, "(");
    for (; *comment; comment++) {
        const char *found = strchr(awkward, *comment);
        buf_add(writer->out, found ? &harmless[found - awkward] : comment, 1);
    }
    buf_addc(writer->out, ')');
}

static void add_properties(struct writer *writer, const struct authres_result *result)
{
    unsigned forms_met = 1U << FORM_BARE;
    for (enum form form = FORM_BARE; form < FORM_COUNT; form++) {
        for (size_t i = 0; i < result->property_count && forms_met & 1U << form; i++) {
            const struct authres_property *property = &result->properties[i];
            const char *value = hold_value(writer, property->value);
            enum form its_form = form_of(value);
            forms_met |= 1U << its_form;
            if (its_form != form || !is_property_name(span_of(property->name)))
                continue;
            start_item(writer, property->name);
            buf_addc(writer->out, '=');
            add_value(writer->out, value, form == FORM_BARE);
        }
    }
}

static void add_result(struct writer *writer, const struct authres_result *result)
{
    buf_addc(writer->out, ';');
    start_line(writer);
    buf_adds(writer->out, result->method);
    buf_addc(writer->out, '=');
    buf_adds(writer->out, result->result);
    if (result->comment && result->comment[0])
        add_comment(writer, result->comment);
    if (result->reason && result->reason[0]) {
        const char *reason = hold_text(writer, result->reason);
        start_item(writer, "reason=");
        add_value(writer->out, reason, is_token(reason));
    }
    add_properties(writer, result);
}

void authres_format(struct buf *out, const struct authres *authres)
{
    struct writer writer = {.out = out};
    if (authres->instance)
        buf_addf(out, " i=%u;", authres->instance);
    const char *id = authres->authserv_id;
    id = hold_value(&writer, id && id[0] ? id : "unknown");
    buf_addc(out, ' ');
    add_value(out, id, is_token(id));

    size_t written = 0;
    for (size_t i = 0; i < authres->count; i++) {
        const struct authres_result *result = &authres->results[i];
        if (is_keyword(span_of(result->method)) && is_keyword(span_of(result->result))) {
            add_result(&writer, result);
            written++;
        }
    }
    if (!written)
        buf_adds(out, "; none");
    out->failed |= writer.value.failed;
    buf_free(&writer.value);
}
