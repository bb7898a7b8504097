#include "mail/message_file.h"

/* "From sender date", but not the obsolete field "From : sender". */
static bool is_mbox_line(struct span text)
{
    return span_starts(text, "From ") && !span_starts(span_trim(span_skip(text, 4)), ":");
}

static void add_with_crlf(struct buf *out, struct span text)
{
    struct span line;
    while (span_cut(&text, '\n', &line)) {
        buf_add_span(out, line);
        buf_adds(out, line.len && line.p[line.len - 1] == '\r' ? "\n" : "\r\n");
    }
    buf_add_span(out, line);
}

bool message_file_parse(struct arena *arena, struct span text, struct message_file *file,
                        struct error *error)
{
    struct span line;
    struct span body = {0};
    struct buf converted = {0};
    *file = (struct message_file){0};
    if (span_starts(text, "\xef\xbb\xbf"))
        text = span_skip(text, 3);
    while (span_starts(text, "\n") || span_starts(text, "\r\n") || is_mbox_line(text))
        span_cut(&text, '\n', &line);

    struct span rest = text;
    span_cut(&rest, '\n', &line);
    file->crlf = line.len && line.p[line.len - 1] == '\r';
    if (line.len > 1 && !rest.len && memchr(line.p, '\r', line.len - 1))
        return error_set(error, "its lines end in CR alone; save it with LF or CRLF line ends");

    headers_parse(&file->headers, arena, text, &body);
    add_with_crlf(&converted, body);
    file->body.len = converted.len;
    file->body.p = arena_take(arena, &converted);
    if (arena->failed)
        return error_set(error, "out of memory");
    return file->headers.count ||
           error_set(error, "it is not a mail message: it does not start with a header field");
}
