#include "util/text.h"

#include <iconv.h>
#include <unistr.h>

size_t utf8_next(struct span text, uint32_t *code_point)
{
    if (text.len && (unsigned char)text.p[0] < 0x80) {
        *code_point = (unsigned char)text.p[0];
        return 1;
    }
    int len = text.len ? u8_mbtoucr(code_point, (const uint8_t *)text.p, text.len) : 0;
    return len > 0 ? (size_t)len : 0;
}

bool utf8_is_valid(struct span text)
{
    return !text.len || !u8_check((const uint8_t *)text.p, text.len);
}

static const char *utf16_encoding(struct span text)
{
    if (span_starts(text, "\xff\xfe"))
        return "UTF-16LE";
    if (span_starts(text, "\xfe\xff"))
        return "UTF-16BE";
    /* Without a mark, two ASCII characters give it away. */
    if (text.len >= 4 && text.p[0] && !text.p[1] && text.p[2] && !text.p[3])
        return "UTF-16LE";
    if (text.len >= 4 && !text.p[0] && text.p[1] && !text.p[2] && text.p[3])
        return "UTF-16BE";
    return NULL;
}

static bool convert(struct buf *text, const char *encoding, struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return error_set(error, "this system cannot read %s; save the file as UTF-8", encoding);
    struct buf utf8 = {0};
    char *in = text->data;
    size_t in_left = text->len;
    size_t out_left = text->len * 2;
    char *out = buf_reserve(&utf8, out_left);
    bool ok = out && iconv(converter, &in, &in_left, &out, &out_left) != (size_t)-1;
    iconv_close(converter);
    if (!ok) {
        error_set(error, "%s", out ? "broken UTF-16; save the file as UTF-8" : "out of memory");
        buf_free(&utf8);
        return false;
    }
    buf_commit(&utf8, (size_t)(out - utf8.data));
    buf_wipe(text);
    *text = utf8;
    return true;
}

bool text_decode(struct buf *text, struct error *error)
{
    const char *encoding = utf16_encoding(buf_span(text));
    if (encoding && !convert(text, encoding, error))
        return false;
    while (span_starts(buf_span(text), "\xef\xbb\xbf")) {
        memmove(text->data, text->data + 3, text->len - 3);
        buf_truncate(text, text->len - 3);
    }
    return true;
}

static bool is_printable(uint32_t c)
{
    bool control = c < 0x20 || (c >= 0x7f && c < 0xa0);
    bool layout = c == 0x61c || c == 0x200e || c == 0x200f || (c >= 0x2028 && c <= 0x202e) ||
                  (c >= 0x2066 && c <= 0x2069) || c == 0xfeff;
    return !control && !layout;
}

void text_add_printable(struct buf *out, struct span text, const char *escape)
{
    size_t plain = 0;
    while (plain < text.len) {
        uint32_t c = 0;
        size_t len = utf8_next(span_skip(text, plain), &c);
        bool printable = len && is_printable(c);
        if (printable && (len > 1 || !strchr(escape, (int)c))) {
            plain += len;
            continue;
        }
        buf_add(out, text.p, plain);
        if (printable)
            buf_addf(out, "\\%c", text.p[plain]);
        else
            buf_addf(out, "\\x%02x", (unsigned char)text.p[plain]);
        text = span_skip(text, plain + 1);
        plain = 0;
    }
    buf_add_span(out, text);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

size_t text_distance(const char *a, const char *b)
{
    size_t row[64];
    size_t len = strlen(b);
    if (len >= ARRAY_LEN(row) || strlen(a) >= ARRAY_LEN(row))
        return SIZE_MAX;
    for (size_t j = 0; j <= len; j++)
        row[j] = j;
    for (; *a; a++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= len; j++) {
            size_t replace = diagonal + (ascii_lower(*a) == ascii_lower(b[j - 1]) ? 0 : 1);
            diagonal = row[j];
            row[j] = smaller(replace, smaller(row[j], row[j - 1]) + 1);
        }
    }
    return row[len];
}

bool text_matches(const char *pattern, const char *text)
{
    const char *after_star = NULL;
    const char *retry = NULL;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            retry = text;
        } else if (ascii_lower(*pattern) == ascii_lower(*text)) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++retry;
        } else {
            return false;
        }
    }
    return !pattern[strspn(pattern, "*")];
}
