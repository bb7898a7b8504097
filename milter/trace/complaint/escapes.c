#include "trace/complaint/escapes.h"

#include "trace/complaint/mime.h"

#include <stdlib.h>

enum {
    /* Searches for a closing mark stop here, so that unclosed ones cost no more than that. */
    WORD_MAX = 1000,
    TAG_MAX = 1000
};

#define HAS_ANY(text, ...) has_any(text, (const char *const[]){__VA_ARGS__, NULL})

static bool has_any(struct span text, const char *const *signs)
{
    while (*signs && !span_contains(text, *signs))
        signs++;
    return *signs != NULL;
}

static struct span at_most(struct span text, size_t len)
{
    return (struct span){text.p, text.len < len ? text.len : len};
}

void escapes_add_character(struct buf *out, uint32_t c)
{
    static const uint32_t first_bits[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned more = c < 0x80 ? 0 : c < 0x800 ? 1 : c < 0x10000 ? 2 : 3;
    buf_addc(out, (char)(first_bits[more] | c >> (6 * more)));
    while (more--)
        buf_addc(out, (char)(0x80 | (c >> (6 * more) & 0x3f)));
}

/* `space` is the character that stands for one. */
static void add_unescaped(struct buf *out, struct span text, char escape, char space)
{
    while (text.len) {
        int byte = span_hex_escape(text, escape);
        buf_addc(out, (char)(byte >= 0 ? byte : text.p[0] == space ? ' ' : text.p[0]));
        text = span_skip(text, byte >= 0 ? 3 : 1);
    }
}

void escapes_quoted_printable(struct buf *out, struct span text)
{
    if (HAS_ANY(text, "=3D", "=3d", "=20", "=0A", "=\n", "=\r\n"))
        mime_decode_quoted_printable(out, text);
}

void escapes_percent(struct buf *out, struct span text)
{
    if (!HAS_ANY(text, "%3D", "%3d", "%3A", "%3a", "%20", "%22", "%0A", "%0a", "%25"))
        return;
    bool is_form = HAS_ANY(text, "%3A+", "%3a+");
    add_unescaped(out, text, '%', is_form ? '+' : ' ');
}

/* Takes "=?charset?Q?text?=" off *rest, if it starts with one. */
static bool take_encoded_word(struct buf *out, struct span *rest)
{
    struct span word = at_most(span_skip(*rest, 2), WORD_MAX), charset, encoding, content;
    if (!span_starts(*rest, "=?") || !span_cut(&word, '?', &charset) ||
        !span_cut(&word, '?', &encoding) || !span_cut(&word, '?', &content) ||
        !span_starts(word, "="))
        return false;
    if (span_is_nocase(encoding, "b"))
        mime_decode_base64(out, content);
    else
        add_unescaped(out, content, '=', '_');
    *rest = span_skip(*rest, (size_t)(word.p + 1 - rest->p));
    return true;
}

void escapes_encoded_words(struct buf *out, struct span text)
{
    if (!HAS_ANY(text, "?B?", "?b?", "?Q?", "?q?"))
        return;
    while (text.len) {
        if (!take_encoded_word(out, &text)) {
            buf_addc(out, text.p[0]);
            text = span_skip(text, 1);
            continue;
        }
        struct span next = text;
        while (next.len && ascii_is_fws(next.p[0]))
            next = span_skip(next, 1);
        if (span_starts(next, "=?"))
            text = next;
    }
}

static uint32_t entity_value(struct span name)
{
    static const struct {
        const char *name;
        char value;
    } named[] = {{"lt", '<'},     {"gt", '>'},      {"amp", '&'},    {"quot", '"'}, {"apos", '\''},
                 {"nbsp", ' '},   {"Tab", '\t'},    {"equals", '='}, {"semi", ';'}, {"colon", ':'},
                 {"period", '.'}, {"lowbar", '_'},  {"commat", '@'}, {"plus", '+'}, {"sol", '/'},
                 {"comma", ','},  {"NewLine", '\n'}};
    for (size_t i = 0; i < ARRAY_LEN(named); i++)
        if (span_is(name, named[i].name))
            return (uint32_t)named[i].value;
    if (span_is(name, "shy") || span_is(name, "zwnj"))
        return 0x200c;
    if (!span_starts(name, "#"))
        return 0;
    /* The semicolon stops strtoul. */
    bool hex = span_starts_nocase(name, "#x");
    char *end;
    unsigned long value = strtoul(name.p + 1 + hex, &end, hex ? 16 : 10);
    if (end != name.p + name.len || value > 0x10ffff)
        return 0;
    return value == 0xa0 ? ' ' : (uint32_t)value;
}

static bool take_entity(struct buf *out, struct span *rest)
{
    struct span after = at_most(span_skip(*rest, 1), 10), name;
    uint32_t c = rest->p[0] == '&' && span_cut(&after, ';', &name) ? entity_value(name) : 0;
    if (!c)
        return false;
    escapes_add_character(out, c);
    *rest = span_skip(*rest, name.len + 2);
    return true;
}

static bool is_block_element(struct span name)
{
    static const char *const names[] = {"p",  "div", "pre",        "tr",   "td",  "th", "li",
                                        "si", "w:p", "blockquote", "body", "row", "h1", "h2"};
    for (size_t i = 0; i < ARRAY_LEN(names); i++)
        if (span_is_nocase(name, names[i]))
            return true;
    return false;
}

/* An address in angle brackets is no tag. A line end in the source that follows a line break says
 * the same again. */
static bool take_tag(struct buf *out, struct span *rest)
{
    if (rest->p[0] != '<')
        return false;
    struct span after = at_most(span_skip(*rest, span_starts(*rest, "</") ? 2 : 1), TAG_MAX);
    struct span name = {after.p, 0}, inside;
    while (name.len < after.len && (ascii_is_alnum(after.p[name.len]) || after.p[name.len] == ':'))
        name.len++;
    if (!name.len || name.len == after.len || name.p[name.len - 1] == ':' ||
        !strchr(" \t\r\n/>", after.p[name.len]) || !span_cut(&after, '>', &inside))
        return false;
    *rest = span_skip(*rest, (size_t)(after.p - rest->p));
    bool is_break = span_is_nocase(name, "br") || span_is(name, "w:br");
    if (!is_break && !is_block_element(name))
        return true;
    if (is_break || (out->len && out->data[out->len - 1] != '\n'))
        buf_addc(out, '\n');
    *rest = span_skip(*rest, span_starts(*rest, "\r\n") ? 2 : span_starts(*rest, "\n"));
    return true;
}

void escapes_markup(struct buf *out, struct span text)
{
    if (!HAS_ANY(text, "</", "<br", "<BR", "<wbr", "<p>", "&lt;", "&gt;", "&amp;", "&nbsp;", "&#"))
        return;
    while (text.len) {
        if (take_tag(out, &text) || take_entity(out, &text))
            continue;
        buf_addc(out, text.p[0]);
        text = span_skip(text, 1);
    }
}
