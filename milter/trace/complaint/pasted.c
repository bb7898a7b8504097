#include "trace/complaint/pasted.h"

enum {
    PREFIX_MAX = 100,
    WRAPPED_LINES_MAX = 12,
    LINES_ABOVE_MAX = 300
};

/* What was done to each line of the mail. */
struct layout {
    struct span prefix;
    bool double_spaced;
};

size_t pasted_field_name(struct span line)
{
    size_t len = 0;
    while (len < line.len && (ascii_is_alpha(line.p[len]) ||
                              (len && (ascii_is_digit(line.p[len]) || line.p[len] == '-' ||
                                       line.p[len] == '_' || line.p[len] == '.'))))
        len++;
    return len && len < line.len && line.p[len] == ':' ? len + 1 : 0;
}

static bool is_signature(struct span field)
{
    return span_starts_nocase(field, "DKIM-Signature:") || span_starts_nocase(field, "ARC-Seal:") ||
           span_starts_nocase(field, "ARC-Message-Signature:");
}

/* The text from the first field on that makes a header worth reading; or empty. */
static struct span find_anchor(struct span text)
{
    for (size_t at = 0; at < text.len; at++) {
        char c = ascii_lower(text.p[at]);
        if ((c != 'a' && c != 'c' && c != 'd' && c != 'f' && c != 'm') ||
            (at && (ascii_is_alnum(text.p[at - 1]) ||
                    (at > 1 && text.p[at - 1] == '-' && ascii_is_alnum(text.p[at - 2])))))
            continue;
        struct span rest = span_skip(text, at);
        if (is_signature(rest) || span_starts_nocase(rest, "Message-ID:") ||
            span_starts_nocase(rest, "Feedback-ID:") ||
            span_starts_nocase(rest, "CFBL-Feedback-ID:"))
            return rest;
    }
    return (struct span){0};
}

static struct span take_line(struct span *rest)
{
    struct span line;
    span_cut(rest, '\n', &line);
    while (line.len && line.p[line.len - 1] == '\r')
        line.len--;
    return line;
}

/* Takes off a line number, with the spaces that align it. */
static bool take_number(struct span *text)
{
    size_t len = 0;
    while (len < text->len && text->p[len] == ' ')
        len++;
    size_t spaces = len;
    while (len < text->len && ascii_is_digit(text->p[len]))
        len++;
    *text = span_skip(*text, len > spaces ? len : 0);
    return len > spaces;
}

/* Numbers in the prefix may differ, and the white space at its end may be missing. */
static bool take_prefix(struct span *line, struct span prefix)
{
    struct span rest = *line;
    while (prefix.len) {
        if (take_number(&prefix)) {
            if (!take_number(&rest))
                return false;
        } else if (rest.len && rest.p[0] == prefix.p[0]) {
            rest = span_skip(rest, 1);
            prefix = span_skip(prefix, 1);
        } else if (span_trim(prefix).len) {
            return false;
        } else {
            break;
        }
    }
    *line = rest;
    return true;
}

/* False if the line lacks the prefix; *line is then all of it. */
static bool next_line(struct span *rest, const struct layout *layout, struct span *line)
{
    *line = take_line(rest);
    struct span after = *rest;
    struct span spacer = take_line(&after);
    take_prefix(&spacer, layout->prefix);
    if (layout->double_spaced && !span_trim(spacer).len)
        *rest = after;
    return take_prefix(line, layout->prefix);
}

/* What stands before the anchor is a prefix if one of the next two lines has it, else a label. */
static struct layout layout_of(struct span before, struct span anchor)
{
    struct layout layout = {0};
    take_line(&anchor);
    struct span second = take_line(&anchor), third = take_line(&anchor),
                fourth = take_line(&anchor);
    if (before.len <= PREFIX_MAX && take_prefix(&second, before) + take_prefix(&third, before) > 0)
        layout.prefix = before;
    take_prefix(&fourth, layout.prefix);
    layout.double_spaced = !span_trim(second).len && !span_trim(fourth).len &&
                           (span_contains(third, "=") || pasted_field_name(third));
    return layout;
}

static const char *line_start(const char *floor, const char *at)
{
    const char *end = at > floor ? memrchr(floor, '\n', (size_t)(at - floor)) : NULL;
    return end ? end + 1 : floor;
}

static bool ends_header(struct span line)
{
    return !span_trim(line).len || span_starts(line, "---") || span_starts(line, "===") ||
           span_starts(line, "___") || span_starts(line, "```");
}

/* The topmost field of the paragraph above that line. */
static const char *header_start(const char *floor, const char *start, const struct layout *layout)
{
    const char *at = start;
    for (int i = 0; at > floor && i < LINES_ABOVE_MAX; i++) {
        const char *end = at;
        at = line_start(floor, at - 1);
        if (layout->double_spaced)
            at = line_start(floor, at > floor ? at - 1 : at);
        struct span line = take_line(&(struct span){at, (size_t)(end - at)});
        take_prefix(&line, layout->prefix);
        if (ends_header(line))
            break;
        if (pasted_field_name(line))
            start = at;
    }
    return start;
}

static void add_with_plain_spaces(struct buf *out, struct span line)
{
    for (struct span before; span_cut_at(&line, "\xc2\xa0", &before);)
        buf_addf(out, "%.*s ", SPAN_ARG(before));
    buf_add_span(out, line);
}

/* A signature's h= is full of names and colons, so there a field needs its space. */
static bool starts_field(struct span line, bool in_signature)
{
    size_t len = pasted_field_name(line);
    return len &&
           (!in_signature || (len < line.len && ascii_is_wsp(line.p[len])) || is_signature(line));
}

/* A line without the prefix was wrapped after it was quoted, unless the quotation has ended. */
static bool quotation_goes_on(struct span rest, const struct layout *layout)
{
    struct span line;
    for (int i = 0; rest.len && i < WRAPPED_LINES_MAX; i++)
        if (next_line(&rest, layout, &line))
            return true;
    return false;
}

/* Adds the header that *rest starts with, and takes it off. A line that was wrapped anew is put
 * back behind `joint`. */
static void add_header(struct buf *out, struct span *rest, const struct layout *layout,
                       const char *joint)
{
    bool in_signature = false;
    while (rest->len) {
        struct span line, before = *rest;
        bool quoted = next_line(rest, layout, &line);
        if (ends_header(line) || (!quoted && !quotation_goes_on(*rest, layout))) {
            *rest = span_trim(line).len ? before : *rest;
            break;
        }
        if (starts_field(line, in_signature)) {
            buf_adds(out, out->len ? "\r\n" : "");
            in_signature = is_signature(line);
        } else {
            buf_adds(out, ascii_is_wsp(line.p[0]) ? "\r\n" : joint);
        }
        add_with_plain_spaces(out, line);
    }
    buf_adds(out, "\r\n");
}

static struct span take_body(struct arena *arena, struct span rest, const struct layout *layout)
{
    struct buf body = {0};
    for (struct span line; rest.len && (next_line(&rest, layout, &line) || !span_trim(line).len);) {
        buf_add_span(&body, line);
        buf_adds(&body, "\r\n");
    }
    size_t len = body.len;
    return (struct span){arena_take(arena, &body), arena->failed ? 0 : len};
}

/* Of text that is still encoded, the caller will give us the decoded form too. */
static bool is_worth_reading(struct span header)
{
    size_t fields = 0;
    for (struct span rest = header; rest.len;) {
        struct span line = take_line(&rest);
        fields += pasted_field_name(line) > 0;
        if (is_signature(line) && (span_contains(line, "v=3D") || span_contains(line, "i=3D")))
            return false;
    }
    return fields > 1;
}

static size_t add_reading(struct arena *arena, const struct buf *header,
                          struct message_file *readings, struct buf *texts, size_t count)
{
    struct span ignored;
    arena->failed |= header->failed;
    for (size_t i = 0; i < count; i++)
        if (span_equal(buf_span(&texts[i]), buf_span(header)))
            return count;
    if (!is_worth_reading(buf_span(header)))
        return count;
    readings[count] = (struct message_file){0};
    headers_parse(&readings[count].headers, arena, buf_span(header), &ignored);
    buf_add_span(&texts[count], buf_span(header));
    return count + 1;
}

static size_t read_at(struct arena *arena, struct span *rest, struct span anchor,
                      struct message_file *readings)
{
    const char *end = rest->p + rest->len, *line = line_start(rest->p, anchor.p);
    struct span before = {line, (size_t)(anchor.p - line)};
    struct layout layout = layout_of(before, anchor);
    bool labelled = before.len != layout.prefix.len;
    /* The lines above may be the mail's, or a form's that only looks like it. */
    const char *starts[] = {labelled ? anchor.p : header_start(rest->p, line, &layout),
                            labelled ? anchor.p : line};
    struct buf texts[PASTED_READINGS_MAX] = {0};
    size_t count = 0;
    for (size_t i = 0; i < PASTED_READINGS_MAX; i++) {
        struct buf header = {0};
        *rest = (struct span){starts[i / 2], (size_t)(end - starts[i / 2])};
        add_header(&header, rest, &layout, i % 2 ? "" : "\r\n ");
        count = add_reading(arena, &header, readings, texts, count);
        buf_free(&header);
    }
    struct span body = count ? take_body(arena, *rest, &layout) : (struct span){0};
    for (size_t i = 0; i < count; i++) {
        readings[i].body = body;
        buf_free(&texts[i]);
    }
    if (rest->p <= anchor.p)
        *rest = span_skip(anchor, 1);
    return count;
}

size_t pasted_next(struct arena *arena, struct span *rest,
                   struct message_file readings[PASTED_READINGS_MAX])
{
    size_t count = 0;
    for (struct span anchor; !count && !arena->failed && (anchor = find_anchor(*rest)).len;)
        count = read_at(arena, rest, anchor, readings);
    return arena->failed ? 0 : count;
}
