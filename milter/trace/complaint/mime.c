#include "trace/complaint/mime.h"

#include "util/base64.h"

enum {
    BOUNDARY_MAX = 256
};

static struct span field_value(const struct headers *headers, const char *name)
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

static struct span boundary_of(struct span type)
{
    while (type.len) {
        struct span value = take_parameter(&type);
        struct span name;
        if (!span_cut(&value, '=', &name) || !span_is_nocase(span_trim(name), "boundary"))
            continue;
        value = span_trim(value);
        bool quoted = span_starts(value, "\"");
        struct span boundary;
        value = span_skip(value, quoted);
        span_cut(&value, quoted ? '"' : ' ', &boundary);
        return boundary;
    }
    return span_of("");
}

static void decode_quoted_printable(struct buf *out, struct span text)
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
        if (ended && !soft)
            buf_adds(out, "\r\n");
    }
}

/* RFC 2045 section 6.8: other characters are ignored. A part that was cut short gives its start. */
static void decode_base64(struct buf *out, struct span text)
{
    struct buf clean = {0};
    for (size_t i = 0; i < text.len && text.p[i] != '='; i++)
        if (ascii_is_alnum(text.p[i]) || text.p[i] == '+' || text.p[i] == '/')
            buf_addc(&clean, text.p[i]);
    if (clean.len % 4 == 1)
        buf_truncate(&clean, clean.len - 1);
    base64_decode(out, buf_span(&clean));
    out->failed |= clean.failed;
    buf_free(&clean);
}

static bool starts_signed_header(struct span paragraph)
{
    struct span line;
    struct span name;
    while (paragraph.len) {
        span_cut(&paragraph, '\n', &line);
        if (span_starts_nocase(line, "DKIM-Signature:") || span_starts_nocase(line, "ARC-Seal:"))
            return true;
        if (!span_trim(line).len || (!ascii_is_wsp(line.p[0]) &&
                                     !(span_cut(&line, ':', &name) && header_name_is_valid(name))))
            return false;
    }
    return false;
}

/* From the first paragraph that is a signed header, to the end; or empty. */
static struct span quoted_message(struct span text)
{
    struct span line = {0};
    while (text.len) {
        if (!span_trim(line).len && !ascii_is_fws(text.p[0]) && starts_signed_header(text))
            break;
        span_cut(&text, '\n', &line);
    }
    return text;
}

static void read_part(struct arena *arena, const struct message_file *part, int depth,
                      struct mime_contents *contents);

static void add_message(struct arena *arena, struct span text, int depth,
                        struct mime_contents *contents)
{
    struct error error;
    if (contents->message_count == MIME_MESSAGES_MAX) {
        contents->cut = true;
        return;
    }
    struct message_file *message = &contents->messages[contents->message_count];
    if (!message_file_parse(arena, text, message, &error))
        return;
    contents->message_count++;
    read_part(arena, message, depth + 1, contents);
}

static void add_part(struct arena *arena, struct span text, int depth,
                     struct mime_contents *contents)
{
    struct message_file part = {0};
    if (contents->parts++ >= MIME_PARTS_MAX)
        contents->cut = true;
    else if (headers_parse(&part.headers, arena, text, &part.body))
        read_part(arena, &part, depth + 1, contents);
}

static bool is_delimiter(struct span line, struct span boundary, bool *last)
{
    if (!span_starts(line, "--") || line.len < boundary.len + 2 ||
        memcmp(line.p + 2, boundary.p, boundary.len) != 0)
        return false;
    struct span tail = span_trim(span_skip(line, boundary.len + 2));
    *last = span_is(tail, "--");
    return *last || !tail.len;
}

static void read_multipart(struct arena *arena, struct span rest, struct span boundary, int depth,
                           struct mime_contents *contents)
{
    struct span part = {0};
    bool last = false;
    while (rest.len && !last) {
        struct span line;
        span_cut(&rest, '\n', &line);
        if (!is_delimiter(line, boundary, &last))
            continue;
        if (part.p) {
            /* The line end before a delimiter belongs to the delimiter. */
            part.len = (size_t)(line.p - part.p);
            part.len -= part.len && part.p[part.len - 1] == '\n';
            part.len -= part.len && part.p[part.len - 1] == '\r';
            add_part(arena, part, depth, contents);
        }
        part = rest;
    }
    if (!last && part.len)
        add_part(arena, part, depth, contents);
}

static bool holds_message(struct span type)
{
    return span_starts_nocase(type, "message/rfc822") ||
           span_starts_nocase(type, "text/rfc822-header") ||
           (span_starts_nocase(type, "message/global") &&
            !span_starts_nocase(type, "message/global-d"));
}

/* Mail programs attach an .eml file as text or as plain bytes, too. */
static bool may_hold_text(struct span type)
{
    return !type.len || span_starts_nocase(type, "text/") || span_starts_nocase(type, "message/") ||
           span_starts_nocase(type, "application/octet-stream");
}

static void read_leaf(struct arena *arena, struct span type, struct span content, int depth,
                      struct mime_contents *contents)
{
    if (span_starts(content, "\xef\xbb\xbf"))
        content = span_skip(content, 3);
    struct span message = holds_message(type) ? content : quoted_message(content);
    buf_add(&contents->text, content.p, content.len - message.len);
    buf_adds(&contents->text, "\n\n");
    if (message.len)
        add_message(arena, message, depth, contents);
}

static void read_part(struct arena *arena, const struct message_file *part, int depth,
                      struct mime_contents *contents)
{
    struct span type = field_value(&part->headers, "Content-Type");
    struct span encoding = field_value(&part->headers, "Content-Transfer-Encoding");
    struct span boundary = boundary_of(type);
    struct buf decoded = {0};
    if (depth > MIME_DEPTH_MAX) {
        contents->cut = true;
    } else if (span_starts_nocase(type, "multipart/")) {
        if (boundary.len && boundary.len <= BOUNDARY_MAX)
            read_multipart(arena, part->body, boundary, depth, contents);
    } else if (may_hold_text(type)) {
        if (span_starts_nocase(encoding, "base64"))
            decode_base64(&decoded, part->body);
        else if (span_starts_nocase(encoding, "quoted-printable"))
            decode_quoted_printable(&decoded, part->body);
        read_leaf(arena, type, decoded.len ? buf_span(&decoded) : part->body, depth, contents);
    }
    arena->failed |= decoded.failed;
    buf_free(&decoded);
}

void mime_unpack(struct arena *arena, const struct message_file *message,
                 struct mime_contents *contents)
{
    read_part(arena, message, 0, contents);
    arena->failed |= contents->text.failed;
}
