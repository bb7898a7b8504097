#include "dns/master.h"

#include "util/arena.h"
#include "util/text.h"

enum {
    SHOWN_MAX = 80
};

struct parser {
    struct span rest;
    size_t line;
    char line_end; /* CR in a file that has no LF */
    struct dns_name origin;
    bool has_owner;
    struct dns_master_record record;
};

/* A line, or several in parentheses. */
struct entry {
    struct arena arena;
    struct span *fields;
    size_t count;
    bool indented;
    struct span comment;
};

bool dns_master_reject(struct span field, const char *problem, struct error *error)
{
    struct buf shown = {0};

    text_add_printable(&shown,
                       (struct span){field.p, field.len < SHOWN_MAX ? field.len : SHOWN_MAX}, "");
    error_set(error, "\"%s%s\" %s", buf_str(&shown), field.len > SHOWN_MAX ? "..." : "", problem);
    buf_free(&shown);
    return false;
}

/* Takes one byte, perhaps escaped, from text that is not empty. */
static bool take_byte(struct span *text, char *byte)
{
    size_t len = text->p[0] != '\\' ? 1 : text->len > 1 && ascii_is_digit(text->p[1]) ? 4 : 2;
    uint64_t value;

    if (len > text->len)
        return false;
    if (len < 4)
        *byte = text->p[len - 1];
    else if (span_to_number((struct span){text->p + 1, 3}, UINT8_MAX, &value))
        *byte = (char)value;
    else
        return false;
    *text = span_skip(*text, len);
    return true;
}

bool dns_master_text(struct span field, struct buf *out, struct error *error)
{
    for (struct span rest = field; rest.len > 0;) {
        char byte;
        if (!take_byte(&rest, &byte))
            return dns_master_reject(field, "has a bad escape: write \\X or \\000 to \\255", error);
        buf_addc(out, byte);
    }
    return true;
}

/* Takes a label and the dot after it, if there is one. */
static bool take_label(struct span *rest, struct dns_name *name, bool *dot)
{
    char label[DNS_LABEL_MAX];
    size_t len = 0;

    while (rest->len > 0 && rest->p[0] != '.')
        if (len == sizeof label || !take_byte(rest, &label[len++]))
            return false;
    *dot = span_take_char(rest, '.');
    return dns_name_add_label(name, (struct span){label, len});
}

bool dns_master_name(struct span field, const struct dns_name *origin, struct dns_name *name,
                     struct error *error)
{
    bool absolute = span_is(field, ".");
    struct span rest = absolute || span_is(field, "@") ? (struct span){0} : field;
    struct dns_name result = {0};
    size_t labels = 0;

    if (!span_is_ascii(field))
        return dns_master_reject(field, "is not ASCII: write the name with xn-- labels", error);
    for (; rest.len > 0; labels++)
        if (!take_label(&rest, &result, &absolute))
            return dns_master_reject(
                field, "is no DNS name: labels have 1 to 63 bytes, and names at most 253", error);
    if (!absolute && !origin && labels < 2)
        return dns_master_reject(
            field, "needs a domain: put a line such as \"$ORIGIN example.com.\" before it", error);
    if (!absolute && origin && !dns_name_append(&result, origin))
        return dns_master_reject(field, "is too long once the origin is added", error);
    *name = result;
    return true;
}

static bool ends_field(char c, bool quoted)
{
    if (quoted)
        return c == '"' || c == '\n' || c == '\r';
    return ascii_is_fws(c) || c == ';' || c == '(' || c == ')' || c == '"';
}

static bool read_field(struct parser *parser, struct entry *entry, struct error *error)
{
    bool quoted = parser->rest.p[0] == '"';
    struct span text = span_skip(parser->rest, quoted);
    size_t len = 0;

    while (len < text.len && !ends_field(text.p[len], quoted))
        len += text.p[len] == '\\' && len + 1 < text.len && text.p[len + 1] != '\n' ? 2 : 1;
    if (quoted && (len == text.len || text.p[len] != '"'))
        return error_set(error, "a quoted string does not end on its line");
    entry->fields = arena_grow(&entry->arena, entry->fields, entry->count, sizeof *entry->fields);
    if (!entry->fields)
        return error_set(error, "out of memory");
    entry->fields[entry->count++] = (struct span){text.p, len};
    parser->rest = span_skip(text, len + quoted);
    return true;
}

static void read_comment(struct parser *parser, struct entry *entry)
{
    const char *end = memchr(parser->rest.p, parser->line_end, parser->rest.len);
    size_t len = end ? (size_t)(end - parser->rest.p) : parser->rest.len;

    entry->comment = span_trim(span_skip(span_take(&parser->rest, len), 1));
}

static bool read_entry(struct parser *parser, struct entry *entry, struct error *error)
{
    size_t depth = 0;

    entry->indented = ascii_is_wsp(parser->rest.p[0]);
    while (parser->rest.len > 0) {
        char c = parser->rest.p[0];
        /* Zone files have no "#" comments, but people and hosting panels write them. */
        if (c == ';' || (c == '#' && entry->count == 0)) {
            read_comment(parser, entry);
        } else if (c == '"' || !ends_field(c, false)) {
            if (!read_field(parser, entry, error))
                return false;
        } else {
            parser->rest = span_skip(parser->rest, 1);
            parser->line += c == parser->line_end;
            if (c == parser->line_end && depth == 0)
                return true;
            if (c == ')' && depth-- == 0)
                return error_set(error, "a \")\" has no \"(\" before it");
            depth += c == '(';
        }
    }
    return depth == 0 || error_set(error, "a \"(\" is never closed");
}

/* Seconds, or BIND's "1h30m". */
static bool is_ttl(struct span field)
{
    for (size_t i = 0; i < field.len; i++)
        if (!ascii_is_digit(field.p[i]) &&
            (i == 0 || !field.p[i] || !strchr("smhdw", ascii_lower(field.p[i]))))
            return false;
    return field.len > 0;
}

static bool is_mnemonic(struct span field)
{
    return span_is_word(field, "-") && ascii_is_alpha(field.p[0]);
}

static bool take_directive(struct parser *parser, const struct entry *entry, struct error *error)
{
    static const struct dns_name root;
    struct span name = entry->fields[0];

    if (span_is_nocase(name, "$TTL"))
        return (entry->count == 2 && is_ttl(entry->fields[1])) ||
               error_set(error, "$TTL takes one time, such as 3600");
    if (!span_is_nocase(name, "$ORIGIN"))
        return dns_master_reject(name, "is not supported: put the records in this file", error);
    if (entry->count != 2)
        return error_set(error, "$ORIGIN takes one domain");
    const struct dns_name *before = parser->record.origin ? parser->record.origin : &root;
    parser->record.origin = &parser->origin;
    return dns_master_name(entry->fields[1], before, &parser->origin, error);
}

/* An indented line has the owner of the one before. But a pasted block may be indented as a whole,
 * and no TTL, class or type has a dot in it. */
static bool names_owner(const struct entry *entry)
{
    struct span first = entry->fields[0];

    return !entry->indented || span_is(first, "@") || memchr(first.p, '.', first.len);
}

static bool take_record(struct parser *parser, const struct entry *entry, dns_master_visitor *visit,
                        void *arg, struct error *error)
{
    struct dns_master_record *record = &parser->record;
    bool other_class = false;
    size_t at = 0;

    if (names_owner(entry)) {
        if (!dns_master_name(entry->fields[at++], record->origin, &record->owner, error))
            return false;
        parser->has_owner = true;
    }
    if (!parser->has_owner)
        return error_set(error, "the first record has no name: start it in the first column");
    for (; at < entry->count; at++) {
        struct span field = entry->fields[at];
        if (span_is_nocase(field, "CH") || span_is_nocase(field, "HS"))
            other_class = true;
        else if (!is_ttl(field) && !span_is_nocase(field, "IN") && !span_is_nocase(field, "CLASS1"))
            break;
    }
    if (at < entry->count && !is_mnemonic(entry->fields[at]))
        return dns_master_reject(entry->fields[at],
                                 "is no record type: write NAME [TTL] [IN] TYPE DATA", error);
    if (at + 1 >= entry->count)
        return error_set(error, "the record is cut short: write NAME [TTL] [IN] TYPE DATA");
    record->type = entry->fields[at];
    record->fields = entry->fields + at + 1;
    record->count = entry->count - at - 1;
    record->comment = entry->comment;
    return other_class || visit(arg, record, error);
}

bool dns_master_read(struct span text, const char *label, dns_master_visitor *visit, void *arg,
                     struct error *error)
{
    bool has_lf = text.len > 0 && memchr(text.p, '\n', text.len);
    struct parser parser = {.rest = text, .line = 1, .line_end = has_lf ? '\n' : '\r'};

    while (parser.rest.len > 0) {
        struct entry entry = {0};
        size_t line = parser.line;
        bool ok = read_entry(&parser, &entry, error);
        if (ok && entry.count > 0)
            ok = span_starts(entry.fields[0], "$")
                     ? take_directive(&parser, &entry, error)
                     : take_record(&parser, &entry, visit, arg, error);
        arena_free(&entry.arena);
        if (!ok)
            return error_prefix(error, "%s:%zu: ", label, line);
    }
    return true;
}
