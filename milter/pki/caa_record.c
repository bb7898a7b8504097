#include "pki/caa_record.h"

static void skip_wsp(struct span *rest)
{
    while (rest->len && ascii_is_wsp(rest->p[0]))
        *rest = span_skip(*rest, 1);
}

/* The mark, and the white space that the grammar allows around it. */
static bool take_spaced(struct span *rest, char mark)
{
    skip_wsp(rest);
    bool taken = span_take_char(rest, mark);
    skip_wsp(rest);
    return taken;
}

/* "label" and "tag" share one rule: letters and digits, with hyphens only inside. */
static bool take_label(struct span *rest)
{
    struct span label = span_take(rest, span_leading_word(*rest, "-").len);
    return label.len > 0 && label.p[0] != '-' && label.p[label.len - 1] != '-';
}

static const char *copy_taken(struct arena *arena, struct span start, struct span rest)
{
    return arena_copy(arena, (struct span){start.p, start.len - rest.len});
}

static bool read_issuer(struct arena *arena, struct span *rest, struct caa_value *value)
{
    struct span start = *rest;
    if (rest->len == 0 || rest->p[0] == ';')
        return true;
    do {
        if (!take_label(rest))
            return false;
    } while (span_take_char(rest, '.'));
    value->issuer = copy_taken(arena, start, *rest);
    return value->issuer != NULL;
}

static bool read_parameter(struct arena *arena, struct span *rest, struct caa_value *value)
{
    struct span start = *rest;
    if (!take_label(rest))
        return false;
    const char *tag = copy_taken(arena, start, *rest);
    if (!take_spaced(rest, '='))
        return false;
    start = *rest;
    while (rest->len && rest->p[0] > ' ' && rest->p[0] <= '~' && rest->p[0] != ';')
        *rest = span_skip(*rest, 1);
    const char *text = copy_taken(arena, start, *rest);
    struct caa_parameter *added = ARENA_PUSH(arena, value->parameters, value->parameter_count);
    if (!tag || !text || !added)
        return false;
    *added = (struct caa_parameter){tag, text};
    return true;
}

static bool read_value(struct arena *arena, struct span rest, struct caa_value *value)
{
    skip_wsp(&rest);
    if (!read_issuer(arena, &rest, value))
        return false;
    if (take_spaced(&rest, ';') && rest.len) {
        do {
            if (!read_parameter(arena, &rest, value))
                return false;
        } while (take_spaced(&rest, ';'));
    }
    return rest.len == 0;
}

bool caa_value_parse(struct arena *arena, struct span text, struct caa_value *value)
{
    struct caa_value found = {.issuer = ""};
    bool valid = read_value(arena, text, &found);
    *value = valid ? found : (struct caa_value){.issuer = ""};
    return valid;
}

/* RFC 1035 section 5.1. */
static void add_zone_text(struct buf *out, struct span text, bool quoted)
{
    for (size_t i = 0; i < text.len; i++) {
        char c = text.p[i];
        if (quoted && (c == '"' || c == '\\'))
            buf_addf(out, "\\%c", c);
        else if (quoted ? c >= ' ' && c <= '~' : ascii_is_alnum(c))
            buf_addc(out, c);
        else
            buf_addf(out, "\\%03u", (unsigned char)c);
    }
}

static const char *zone_line(struct arena *arena, const struct caa_record *record, struct span data)
{
    struct buf line = {0};
    if (record->kind == CAA_BROKEN) {
        buf_addf(&line, "\\# %zu ", data.len); /* RFC 3597 section 5 */
        buf_add_hex(&line, data.p, data.len);
    } else {
        buf_addf(&line, "%u ", record->flags);
        add_zone_text(&line, record->tag, false);
        buf_adds(&line, " \"");
        add_zone_text(&line, record->text, true);
        buf_addc(&line, '"');
    }
    return arena_take(arena, &line);
}

static enum caa_kind kind_of(struct span tag)
{
    if (span_is_nocase(tag, "issuemail"))
        return CAA_ISSUEMAIL;
    bool known = span_is_nocase(tag, "issue") || span_is_nocase(tag, "issuewild") ||
                 span_is_nocase(tag, "iodef");
    return known ? CAA_OTHER_USE : CAA_UNKNOWN_TAG;
}

bool caa_record_parse(struct arena *arena, struct span data, struct caa_record *record)
{
    *record = (struct caa_record){
        .kind = CAA_BROKEN, .tag = span_of(""), .text = span_of(""), .value.issuer = ""};
    size_t tag_len = data.len > 2 ? (unsigned char)data.p[1] : 0;
    if (tag_len > 0 && tag_len <= data.len - 2) {
        struct span tag = {data.p + 2, tag_len};
        struct span text = span_skip(data, 2 + tag_len);
        record->kind = kind_of(tag);
        record->flags = (unsigned char)data.p[0];
        record->tag = (struct span){arena_copy(arena, tag), tag.len};
        record->text = (struct span){arena_copy(arena, text), text.len};
        record->malformed =
            record->kind == CAA_ISSUEMAIL && !caa_value_parse(arena, text, &record->value);
    }
    record->line = arena->failed ? NULL : zone_line(arena, record, data);
    return !arena->failed;
}
