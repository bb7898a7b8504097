#include "trace/complaint/embedded.h"

#include "trace/complaint/archive.h"
#include "trace/complaint/escapes.h"
#include "trace/complaint/mime.h"
#include "util/base64.h"

enum {
    BASE64_MIN = 22, /* one token */
    BASE64_LINE_MIN = 40,
    BASE64_SAMPLE = 400 /* reaches the mark of a tar file */
};

static void hand_over(struct buf *piece, const struct piece_visitor *visitor)
{
    if (piece->len || piece->failed)
        visitor->visit(visitor->data, piece);
    buf_free(piece);
}

/* The value of "\uXXXX" at the start of the text, or -1. */
static int32_t unicode_escape(struct span text)
{
    int32_t value = span_starts(text, "\\u") && text.len >= 6 ? 0 : -1;
    for (size_t i = 2; i < 6 && value >= 0; i++)
        value = ascii_hex_value(text.p[i]) < 0 ? -1 : value * 16 + ascii_hex_value(text.p[i]);
    return value;
}

/* Adds what the escape at the start of the text stands for, and returns its length. */
static size_t add_escape(struct buf *out, struct span text)
{
    int32_t c = unicode_escape(text);
    int32_t second = c >= 0xd800 && c < 0xdc00 ? unicode_escape(span_skip(text, 6)) : -1;
    if (second >= 0xdc00 && second < 0xe000) {
        escapes_add_character(out, (uint32_t)(0x10000 + (c - 0xd800) * 0x400 + second - 0xdc00));
        return 12;
    }
    if (c >= 0) {
        escapes_add_character(out, (uint32_t)c);
        return 6;
    }
    int byte = span_hex_escape(span_skip(text, 1), 'x');
    char named = text.p[1];
    if (byte >= 0)
        buf_addc(out, (char)byte);
    else
        buf_addc(out, (char)(named == 'n'   ? '\n'
                             : named == 'r' ? '\r'
                             : named == 't' ? '\t'
                                            : named));
    return byte >= 0 ? 4 : 2;
}

/* What lies between two strings has no escapes, so it need not be known where a string starts. */
static void split_at_quotes(struct span line, char quote, const struct piece_visitor *visitor)
{
    struct buf piece = {0};
    bool escaped = false;
    while (line.len) {
        size_t len = 1;
        if (line.p[0] == '\\' && line.len > 1) {
            len = add_escape(&piece, line);
            escaped = true;
        } else if (line.p[0] != quote) {
            buf_addc(&piece, line.p[0]);
        } else if (escaped) {
            hand_over(&piece, visitor);
            escaped = false;
        } else {
            buf_truncate(&piece, 0);
        }
        line = span_skip(line, len);
    }
    if (!escaped)
        buf_truncate(&piece, 0);
    hand_over(&piece, visitor);
}

void embedded_strings(struct span text, const struct piece_visitor *visitor)
{
    for (struct span line; text.len;) {
        span_cut(&text, '\n', &line);
        if (!span_contains(line, "\\"))
            continue;
        split_at_quotes(line, '"', visitor);
        if (span_contains(line, "'"))
            split_at_quotes(line, '\'', visitor);
    }
}

void embedded_cells(struct span text, const struct piece_visitor *visitor)
{
    for (size_t at = 0; at < text.len; at++) {
        if (text.p[at] != '"' || (at && !strchr(",;\t\n", text.p[at - 1])))
            continue;
        struct buf cell = {0};
        for (at++; at < text.len; at++) {
            if (text.p[at] == '"' && !span_starts(span_skip(text, ++at), "\""))
                break;
            buf_addc(&cell, text.p[at]);
        }
        if (!span_contains(buf_span(&cell), "\n"))
            buf_truncate(&cell, 0);
        hand_over(&cell, visitor);
    }
}

static size_t base64_run(struct span text)
{
    size_t len = 0;
    while (len < text.len &&
           (base64url_is_char(text.p[len]) || text.p[len] == '+' || text.p[len] == '/'))
        len++;
    return len;
}

/* The length of the line break, with any quote prefix, that the text starts with. */
static size_t base64_gap(struct span text)
{
    size_t len = 0, line_ends = 0;
    for (; len < text.len && text.p[len] && strchr(" \t\r\n>|", text.p[len]); len++)
        line_ends += text.p[len] == '\n';
    return line_ends > 1 ? 0 : len;
}

/* Signatures, hashes and the tails of links are base64 too. */
static bool decodes_to_something(struct span encoded)
{
    struct buf sample = {0};
    encoded.len = encoded.len < BASE64_SAMPLE ? encoded.len : BASE64_SAMPLE;
    mime_decode_base64(&sample, encoded);
    size_t odd = 0;
    for (size_t i = 0; i < sample.len; i++) {
        char c = sample.data[i];
        odd += c && !ascii_is_fws(c) && (c < ' ' || c > '~');
    }
    bool worth = sample.failed || odd * 5 < sample.len || archive_is_one(buf_span(&sample)) ||
                 span_starts(buf_span(&sample), OFFICE_MARK);
    buf_free(&sample);
    return worth;
}

void embedded_base64(struct span text, const struct piece_visitor *visitor)
{
    while (text.len) {
        size_t line = base64_run(text);
        struct span encoded = {text.p, line};
        /* Lines of one width follow each other, and only the last is shorter. */
        for (size_t last = line; line >= BASE64_LINE_MIN && last == line;) {
            size_t gap = base64_gap(span_skip(text, encoded.len));
            last = gap ? base64_run(span_skip(text, encoded.len + gap)) : 0;
            encoded.len += last && last <= line ? gap + last : 0;
        }
        if (line >= BASE64_MIN && decodes_to_something(encoded)) {
            struct buf piece = {0};
            mime_decode_base64(&piece, encoded);
            hand_over(&piece, visitor);
        }
        text = span_skip(text, encoded.len + 1);
    }
}

static unsigned uu_digit(struct span line, size_t at)
{
    return at < line.len && line.p[at] != '\r' ? (unsigned)(line.p[at] - ' ') & 63 : 0;
}

void embedded_uuencoded(struct span text, const struct piece_visitor *visitor)
{
    struct buf piece = {0};
    bool inside = false;
    for (struct span line; text.len;) {
        span_cut(&text, '\n', &line);
        if (!inside) {
            inside = span_starts(line, "begin 6") || span_starts(line, "begin 0");
        } else if (span_starts(line, "end")) {
            hand_over(&piece, visitor);
            inside = false;
        } else {
            for (size_t i = 0; i < uu_digit(line, 0) && i < line.len; i++) {
                size_t at = 1 + i / 3 * 4 + i % 3;
                buf_addc(&piece, (char)((uu_digit(line, at) << 6 | uu_digit(line, at + 1)) >>
                                        (4 - 2 * (i % 3))));
            }
        }
    }
    hand_over(&piece, visitor);
}
