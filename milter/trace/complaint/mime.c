#include "trace/complaint/mime.h"

#include "util/base64.h"

struct span mime_field(const struct headers *headers, const char *name)
{
    const struct header *field = headers_find(headers, name, NULL);
    return field ? span_trim(field->value) : span_of("");
}

/* Takes all up to the next semicolon that is not in quotes. */
static struct span take_parameter(struct span *rest)
{
    bool quoted = false;
    size_t len = 0;
    for (; len < rest->len && (quoted || rest->p[len] != ';'); len++)
        quoted ^= rest->p[len] == '"';
    struct span parameter = {rest->p, len};
    *rest = span_skip(*rest, len + 1);
    return span_trim(parameter);
}

struct span mime_parameter(struct span value, const char *name)
{
    while (value.len) {
        struct span rest = take_parameter(&value);
        struct span found;
        if (!span_cut(&rest, '=', &found) || !span_is_nocase(span_trim(found), name))
            continue;
        rest = span_trim(rest);
        bool quoted = span_starts(rest, "\"");
        rest = span_skip(rest, quoted);
        span_cut(&rest, quoted ? '"' : ' ', &found);
        return found;
    }
    return span_of("");
}

static bool is_delimiter(struct span line, struct span boundary)
{
    if (!span_starts(line, "--") || line.len < boundary.len + 2 ||
        memcmp(line.p + 2, boundary.p, boundary.len) != 0)
        return false;
    struct span tail = span_trim(span_skip(line, boundary.len + 2));
    return !tail.len || span_is(tail, "--");
}

bool mime_next_part(struct span *rest, struct span boundary, struct span *part)
{
    *part = *rest;
    while (rest->len) {
        struct span line;
        span_cut(rest, '\n', &line);
        if (!is_delimiter(line, boundary))
            continue;
        /* The line end before a delimiter belongs to the delimiter. */
        part->len = (size_t)(line.p - part->p);
        part->len -= part->len && part->p[part->len - 1] == '\n';
        part->len -= part->len && part->p[part->len - 1] == '\r';
        return true;
    }
    return false;
}

void mime_decode_base64(struct buf *out, struct span text)
{
    struct buf digits = {0};
    char *room = buf_reserve(&digits, text.len);
    size_t count = 0;
    for (size_t i = 0; room && i < text.len && text.p[i] != '='; i++) {
        char c = text.p[i];
        if (ascii_is_alnum(c) || c == '+' || c == '/')
            room[count++] = c;
        else if (c == '-' || c == '_')
            room[count++] = c == '-' ? '+' : '/';
    }
    base64_decode(out, (struct span){room, count - (count % 4 == 1)});
    out->failed |= digits.failed;
    buf_free(&digits);
}

void mime_decode_quoted_printable(struct buf *out, struct span text)
{
    while (text.len) {
        struct span line;
        bool ended = span_cut(&text, '\n', &line);
        while (line.len && ascii_is_fws(line.p[line.len - 1]))
            line.len--;
        bool soft = line.len && line.p[line.len - 1] == '=';
        line.len -= soft;
        for (size_t i = 0; i < line.len; i++) {
            int byte = span_hex_escape(span_skip(line, i), '=');
            buf_addc(out, (char)(byte >= 0 ? byte : line.p[i]));
            i += byte >= 0 ? 2 : 0;
        }
        /* Some encoders write a line's CR as =0D. */
        if (ended && !soft)
            buf_adds(out, out->len && out->data[out->len - 1] == '\r' ? "\n" : "\r\n");
    }
}

void mime_unflow(struct buf *out, struct span text, bool delete_space)
{
    bool flowing = false;
    while (text.len) {
        struct span line;
        span_cut(&text, '\n', &line);
        line.len -= line.len && line.p[line.len - 1] == '\r';
        size_t depth = 0;
        while (depth < line.len && line.p[depth] == '>')
            depth++;
        if (depth && !flowing)
            buf_addf(out, "%.*s ", (int)depth, line.p);
        line = span_skip(line, depth);
        line = span_skip(line, span_starts(line, " "));
        flowing = line.len && line.p[line.len - 1] == ' ' && !span_is(line, "-- ");
        buf_add(out, line.p, line.len - (flowing && delete_space));
        buf_adds(out, flowing ? "" : "\r\n");
    }
}
