/* Small steps along a line of a log. A step that fails leaves the text as it was. */
#ifndef TRACE_LOG_SCAN_H
#define TRACE_LOG_SCAN_H

#include "util/span.h"

static inline bool scan_prefix(struct span *text, const char *prefix)
{
    size_t len = strlen(prefix);
    if (text->len < len || memcmp(text->p, prefix, len) != 0)
        return false;
    *text = (struct span){text->p + len, text->len - len};
    return true;
}

static inline bool scan_suffix(struct span *text, const char *suffix)
{
    size_t len = strlen(suffix);
    if (text->len < len || memcmp(text->p + text->len - len, suffix, len) != 0)
        return false;
    text->len -= len;
    return true;
}

static inline bool scan_ends(struct span text, const char *suffix)
{
    return scan_suffix(&text, suffix);
}

/* Takes the first `len` bytes, which must be there. */
static inline struct span scan_bytes(struct span *text, size_t len)
{
    struct span taken = {text->p, len};
    if (len)
        *text = (struct span){text->p + len, text->len - len};
    return taken;
}

/* Takes all that passes the test, which may be nothing. */
static inline struct span scan_while(struct span *text, bool (*test)(char))
{
    size_t len = 0;
    while (len < text->len && test(text->p[len]))
        len++;
    return scan_bytes(text, len);
}

static inline bool scan_spaces(struct span *text)
{
    return scan_while(text, ascii_is_wsp).len > 0;
}

/* Takes a word, and the spaces after it. */
static inline struct span scan_word(struct span *text)
{
    struct span word;
    span_cut(text, ' ', &word);
    scan_spaces(text);
    return word;
}

static inline bool scan_number(struct span *text, uint64_t max, uint64_t *value)
{
    struct span rest = *text;
    if (!span_to_number(scan_while(&rest, ascii_is_digit), max, value))
        return false;
    *text = rest;
    return true;
}

#endif
