#include "util/span.h"

int ascii_hex_value(char c)
{
    if (ascii_is_digit(c))
        return c - '0';
    c = ascii_lower(c);
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

bool span_equal(struct span a, struct span b)
{
    return a.len == b.len && (a.len == 0 || memcmp(a.p, b.p, a.len) == 0);
}

bool span_equal_nocase(struct span a, struct span b)
{
    if (a.len != b.len)
        return false;
    for (size_t i = 0; i < a.len; i++)
        if (ascii_lower(a.p[i]) != ascii_lower(b.p[i]))
            return false;
    return true;
}

bool span_is(struct span span, const char *text)
{
    return span_equal(span, span_of(text));
}

bool span_is_nocase(struct span span, const char *text)
{
    return span_equal_nocase(span, span_of(text));
}

bool span_starts(struct span span, const char *prefix)
{
    size_t len = strlen(prefix);
    return span.len >= len && span_is((struct span){span.p, len}, prefix);
}

bool span_starts_nocase(struct span span, const char *prefix)
{
    size_t len = strlen(prefix);
    return span.len >= len && span_is_nocase((struct span){span.p, len}, prefix);
}

bool span_contains(struct span span, const char *text)
{
    struct span before;
    return span_cut_at(&span, text, &before);
}

bool span_is_ascii(struct span span)
{
    for (size_t i = 0; i < span.len; i++)
        if ((unsigned char)span.p[i] >= 0x80)
            return false;
    return true;
}

bool span_is_word(struct span span, const char *punctuation)
{
    return span.len > 0 && span_leading_word(span, punctuation).len == span.len;
}

struct span span_leading_word(struct span span, const char *punctuation)
{
    size_t len = 0;
    while (len < span.len && span.p[len] &&
           (ascii_is_alnum(span.p[len]) || strchr(punctuation, span.p[len])))
        len++;
    return (struct span){span.p, len};
}

struct span span_leading_digits(struct span span)
{
    size_t len = 0;
    while (len < span.len && ascii_is_digit(span.p[len]))
        len++;
    return (struct span){span.p, len};
}

int span_hex_escape(struct span span, char mark)
{
    int high = span.len >= 3 && span.p[0] == mark ? ascii_hex_value(span.p[1]) : -1;
    int low = high >= 0 ? ascii_hex_value(span.p[2]) : -1;
    return low >= 0 ? high * 16 + low : -1;
}

struct span span_skip(struct span span, size_t count)
{
    if (count > span.len)
        count = span.len;
    return count ? (struct span){span.p + count, span.len - count} : span;
}

bool span_take_char(struct span *rest, char c)
{
    return rest->len && rest->p[0] == c && span_take(rest, 1).len;
}

struct span span_trim(struct span span)
{
    while (span.len && ascii_is_fws(span.p[0]))
        span = span_skip(span, 1);
    while (span.len && ascii_is_fws(span.p[span.len - 1]))
        span.len--;
    return span;
}

bool span_cut(struct span *rest, char separator, struct span *item)
{
    const char *at = rest->len ? memchr(rest->p, separator, rest->len) : NULL;
    *item = (struct span){rest->p, at ? (size_t)(at - rest->p) : rest->len};
    *rest = span_skip(*rest, item->len + 1);
    return at != NULL;
}

bool span_cut_at(struct span *rest, const char *separator, struct span *item)
{
    const char *at = rest->len ? memmem(rest->p, rest->len, separator, strlen(separator)) : NULL;
    if (!at)
        return false;
    *item = (struct span){rest->p, (size_t)(at - rest->p)};
    *rest = span_skip(*rest, item->len + strlen(separator));
    return true;
}

bool span_to_number(struct span span, uint64_t max, uint64_t *value)
{
    uint64_t number = 0;
    for (size_t i = 0; i < span.len; i++) {
        if (!ascii_is_digit(span.p[i]))
            return false;
        uint64_t digit = (uint64_t)(span.p[i] - '0');
        if (digit > max || number > (max - digit) / 10)
            return false;
        number = number * 10 + digit;
    }
    *value = number;
    return span.len > 0;
}
