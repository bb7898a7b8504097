/* A view of bytes that someone else owns, and ASCII tests that ignore the locale. */
#ifndef UTIL_SPAN_H
#define UTIL_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define ARRAY_LEN(array) (sizeof(array) / sizeof((array)[0]))

/* The two arguments of a "%.*s". */
#define SPAN_ARG(span) (int)(span).len, ((span).p ? (span).p : "")

struct span {
    const char *p; /* not terminated; may be NULL when len is 0 */
    size_t len;
};

/* NULL gives the empty span. */
static inline struct span span_of(const char *text)
{
    return (struct span){text, text ? strlen(text) : 0};
}

static inline char ascii_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c);
}

static inline bool ascii_is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline bool ascii_is_alpha(char c)
{
    return ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z';
}

static inline bool ascii_is_alnum(char c)
{
    return ascii_is_alpha(c) || ascii_is_digit(c);
}

/* WSP of RFC 5234. */
static inline bool ascii_is_wsp(char c)
{
    return c == ' ' || c == '\t';
}

/* WSP or a line end: what folding white space is made of. Not a form feed. */
static inline bool ascii_is_fws(char c)
{
    return ascii_is_wsp(c) || c == '\r' || c == '\n';
}

/* The value of a hexadecimal digit, or -1. */
int ascii_hex_value(char c);

bool span_equal(struct span a, struct span b);
bool span_equal_nocase(struct span a, struct span b);
bool span_is(struct span span, const char *text);
bool span_is_nocase(struct span span, const char *text);
bool span_starts(struct span span, const char *prefix);
bool span_starts_nocase(struct span span, const char *prefix);
bool span_contains(struct span span, const char *text);
bool span_is_ascii(struct span span);

/* A word is one or more ASCII letters, digits and characters of `punctuation`. */
bool span_is_word(struct span span, const char *punctuation);

/* What the span starts with. Either may be empty. */
struct span span_leading_word(struct span span, const char *punctuation);
struct span span_leading_digits(struct span span);

/* The byte for which `mark` and two hexadecimal digits at the start stand, as in "%2F"; or -1. */
int span_hex_escape(struct span span, char mark);

/* Without its first `count` bytes; empty if it has no more. */
struct span span_skip(struct span span, size_t count);

/* Moves that many bytes, which it must have, from the front of *rest to the result. */
static inline struct span span_take(struct span *rest, size_t count)
{
    struct span taken = {rest->p, count};
    *rest = span_skip(*rest, count);
    return taken;
}

/* Drops the first byte if it is `c`. */
bool span_take_char(struct span *rest, char c);

/* Without folding white space at either end. */
struct span span_trim(struct span span);

/* Moves what stands before the first `separator` from *rest to *item and drops the separator.
 * If there is none, it moves everything and returns false. */
bool span_cut(struct span *rest, char separator, struct span *item);

/* The same for a longer separator. If there is none, nothing changes. */
bool span_cut_at(struct span *rest, const char *separator, struct span *item);

/* One or more decimal digits and nothing else, with a value of at most `max`. */
bool span_to_number(struct span span, uint64_t max, uint64_t *value);

#endif
