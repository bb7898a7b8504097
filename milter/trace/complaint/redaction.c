#include "trace/complaint/redaction.h"

enum {
    HASH_MIN = 16,
    FOUND_MAX = 1000
};

static bool is_address_char(char c)
{
    return !strchr(" \t\r\n<>,;:\"()", c);
}

static bool is_hash(struct span local)
{
    size_t digits = 0, upper = 0;
    for (size_t i = 0; i < local.len; i++) {
        if (local.p[i] == '.')
            return false;
        digits += ascii_is_digit(local.p[i]);
        upper += local.p[i] != ascii_lower(local.p[i]);
    }
    return local.len >= HASH_MIN && digits + upper > local.len / 4;
}

bool redaction_shows(struct span text)
{
    static const char *const signs[] = {"redact", "removed", "hidden", "munged",
                                        "masked", "omitted", "anonym", "xxx",
                                        "***",    "...",     "___",    "###"};
    for (struct span rest = text; rest.len; rest = span_skip(rest, 1)) {
        for (size_t i = 0; i < ARRAY_LEN(signs); i++)
            if (span_starts_nocase(rest, signs[i]))
                return true;
        struct span local = {rest.p, 0};
        for (; rest.p[0] == '@' && local.p > text.p && local.p[-1] != '@' &&
               is_address_char(local.p[-1]);
             local.p--)
            local.len++;
        if (rest.p[0] == '@' && (!local.len || span_is_nocase(local, "x") || is_hash(local)))
            return true;
    }
    /* SpamCop's mark. */
    return span_is(span_trim(text), "x") || span_contains(text, "<x>");
}

static bool names_recipients(const struct header *field)
{
    return header_is(field, "To") || header_is(field, "Cc");
}

static void add_addresses(struct arena *arena, struct span value, struct strings *found)
{
    for (size_t at = 0; at < value.len && found->count < FOUND_MAX; at++) {
        struct span word = {value.p + at, 0};
        while (at + word.len < value.len && is_address_char(word.p[word.len]))
            word.len++;
        const char *copy = word.len && (memchr(word.p, '@', word.len) || (at && word.p[-1] == '<'))
                               ? arena_copy(arena, word)
                               : NULL;
        strings_add_new(found, arena, copy);
        at += word.len;
    }
}

void redaction_find_recipients(struct arena *arena, const struct headers *headers,
                               struct strings *found)
{
    for (size_t i = 0; i < headers->count; i++)
        if (names_recipients(&headers->fields[i]))
            add_addresses(arena, headers->fields[i].value, found);
}

const char *redaction_neighbour(const struct strings *list, const char *address)
{
    struct span domain = span_of(address ? strrchr(address, '@') : NULL);
    for (size_t i = 0; domain.len && i < list->count; i++)
        if (span_equal_nocase(domain, span_of(strrchr(list->items[i], '@'))))
            return list->items[i];
    return NULL;
}

static struct span local_part(const char *address)
{
    const char *at = strrchr(address, '@');
    return at ? (struct span){address, (size_t)(at - address)} : span_of(address);
}

static bool replace_start(struct buf *out, struct span *text, struct span old, struct span new)
{
    if (!old.len || old.len > text->len || memcmp(text->p, old.p, old.len) != 0)
        return false;
    buf_add_span(out, new);
    *text = span_skip(*text, old.len);
    return true;
}

struct span redaction_swap_in_text(struct arena *arena, struct span text, const struct swap *swaps,
                                   size_t count, enum swap_scope scope)
{
    struct buf out = {0};
    while (text.len) {
        bool replaced = false;
        for (size_t i = 0; i < count && !replaced; i++)
            replaced = text.p[0] == swaps[i].redacted[0] &&
                       (replace_start(&out, &text, span_of(swaps[i].redacted),
                                      span_of(swaps[i].address)) ||
                        (scope == SWAP_LOCAL_PART_TOO &&
                         replace_start(&out, &text, local_part(swaps[i].redacted),
                                       local_part(swaps[i].address))));
        if (!replaced) {
            buf_addc(&out, text.p[0]);
            text = span_skip(text, 1);
        }
    }
    size_t len = out.len;
    return (struct span){arena_take(arena, &out), arena->failed ? 0 : len};
}

/* The signatures themselves hold no address, and a short mark such as "x" is all over them. */
static bool is_in_scope(const struct header *field, enum swap_scope scope)
{
    return scope == SWAP_IN_TO_AND_CC
               ? names_recipients(field)
               : !header_is(field, "DKIM-Signature") && !span_starts_nocase(field->name, "ARC-");
}

struct headers redaction_swap_in_header(struct arena *arena, const struct headers *headers,
                                        const struct swap *swaps, size_t count,
                                        enum swap_scope scope)
{
    struct headers copy = {0};
    for (size_t i = 0; i < headers->count; i++) {
        const struct header *field = &headers->fields[i];
        if (is_in_scope(field, scope))
            headers_add(&copy, arena, field->name,
                        redaction_swap_in_text(arena, field->value, swaps, count, scope));
        else
            headers_append(&copy, arena, field);
    }
    return copy;
}

struct headers redaction_replace_to(struct arena *arena, const struct headers *headers,
                                    const char *value)
{
    struct headers copy = {0};
    for (size_t i = 0; i < headers->count; i++)
        if (!header_is(&headers->fields[i], "To"))
            headers_append(&copy, arena, &headers->fields[i]);
    headers_add(&copy, arena, span_of("To"), span_of(value));
    return copy;
}
