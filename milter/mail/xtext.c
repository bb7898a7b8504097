#include "mail/xtext.h"

const char *xtext_decode(struct arena *arena, const char *text)
{
    struct span rest = span_of(text);
    char *decoded = arena_alloc(arena, rest.len + 1);
    for (char *out = decoded; out && rest.len; out++) {
        int byte = span_hex_escape(rest, '+');
        *out = (char)(byte > 0 ? byte : rest.p[0]);
        rest = span_skip(rest, byte > 0 ? 3 : 1);
    }
    return decoded;
}
