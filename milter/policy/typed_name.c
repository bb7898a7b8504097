#include "policy/typed_name.h"

#include "util/text.h"

static bool is_one_of(uint32_t c, const uint32_t (*ranges)[2], size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (c >= ranges[i][0] && c <= ranges[i][1])
            return true;
    return false;
}

/* Undoes what word processors, chat programs and web pages do to ASCII. */
static void add_as_ascii(struct buf *out, struct span text)
{
    static const uint32_t spaces[][2] = {{9, 10},          {13, 13},         {0xa0, 0xa0},
                                         {0x2000, 0x200a}, {0x202f, 0x202f}, {0x3000, 0x3000}};
    static const uint32_t invisible[][2] = {
        {0xad, 0xad}, {0x200b, 0x200f}, {0x202a, 0x202e}, {0x2060, 0x2069}, {0xfeff, 0xfeff}};
    static const uint32_t quotes[][2] = {
        {0xab, 0xab}, {0xbb, 0xbb}, {0x2018, 0x201f}, {0x2039, 0x203a}, {0x300c, 0x300d}};
    while (text.len) {
        uint32_t c = 0;
        size_t len = utf8_next(text, &c);
        if (is_one_of(c, spaces, ARRAY_LEN(spaces)))
            buf_addc(out, ' ');
        else if (is_one_of(c, quotes, ARRAY_LEN(quotes)))
            buf_addc(out, '"');
        else if (c == 0x2010 || c == 0x2011)
            buf_addc(out, '-');
        else if (c >= 0xff01 && c <= 0xff5e)
            buf_addc(out, (char)(c - 0xff01 + '!'));
        else if (!is_one_of(c, invisible, ARRAY_LEN(invisible)))
            buf_add(out, text.p, len ? len : 1);
        text = span_skip(text, len ? len : 1);
    }
}

static bool has(struct span text, char c)
{
    return text.len && memchr(text.p, c, text.len);
}

static bool is_in(char c, const char *set)
{
    return has(span_of(set), c);
}

static struct span without_label(struct span text)
{
    static const char *const labels[] = {
        "mailto:",      "identity=", "login=",    "sasl_username=", "authid=",   "user=", "rfid=",
        "policy.rfid=", "customer=", "received=", "signer=",        "header.d=", "d="};
    for (size_t i = 0; i < ARRAY_LEN(labels); i++) {
        if (!span_starts_nocase(text, labels[i]))
            continue;
        struct span name = span_skip(text, strlen(labels[i]));
        bool is_link = i == 0 && name.len && ascii_is_alnum(name.p[0]) && !has(name, '<');
        text = name;
        if (is_link)
            span_cut(&name, '?', &text);
        break;
    }
    return text;
}

static struct span unquoted(struct span text)
{
    text = span_trim(text);
    bool quoted = text.len > 1 && is_in(text.p[0], "\"'") && text.p[text.len - 1] == text.p[0];
    return quoted ? (struct span){text.p + 1, text.len - 2} : text;
}

/* "Alice <a@b>" and "a@b (Alice)". Outside stands no other address, unless it is the same one, as
 * in Outlook's "a@b<mailto:a@b>". */
static struct span without_display_name(struct span text)
{
    struct span rest = text, before, inside;
    if (text.p[text.len - 1] == '>' && span_cut(&rest, '<', &before)) {
        inside = (struct span){rest.p, rest.len - 1};
        if (!has(before, '@') || span_equal_nocase(unquoted(before), without_label(inside)))
            return inside;
    }
    rest = text;
    if (span_cut(&rest, '(', &before) && span_cut(&rest, ')', &inside) && !rest.len &&
        has(before, '@') && !has(inside, '@'))
        return before;
    return text;
}

static struct span without_one_layer(struct span text, bool may_end_in_dot)
{
    static const char opening[] = "\"'`([*", closing[] = "\"'`)]*";
    text = span_trim(text);
    if (!text.len)
        return text;
    char last = text.p[text.len - 1];
    if (is_in(last, ",;:!?") || (last == '.' && !may_end_in_dot))
        return (struct span){text.p, text.len - 1};
    if (text.len > 1 && is_in(text.p[0], opening) &&
        closing[strchr(opening, text.p[0]) - opening] == last)
        return (struct span){text.p + 1, text.len - 2};
    struct span name = without_display_name(text);
    return name.len < text.len ? name : without_label(text);
}

static bool check_login(struct span name, struct error *error)
{
    if (span_starts(name, "@") || has(name, '*'))
        return error_set(error,
                         "\"%.*s\" is a pattern, and no login; to stop a whole domain, name it as "
                         "a customer",
                         SPAN_ARG(name));
    const char *at = name.len ? memchr(name.p, '@', name.len) : NULL;
    bool plain = name.len && !is_in(name.p[0], "'`") && !is_in(name.p[name.len - 1], "'`.@") &&
                 (!at || at == memrchr(name.p, '@', name.len));
    for (size_t i = 0; i < name.len; i++)
        plain &= (unsigned char)name.p[i] > ' ' && !is_in(name.p[i], "<>()[]{},;:\"|");
    for (const char *c = at; at && c < name.p + name.len; c++)
        plain &= !is_in(*c, "=#/\\&'`");
    return plain || error_set(error, "\"%.*s\" is not one login", SPAN_ARG(name));
}

bool typed_name_clean(struct buf *out, struct span kind, struct span text, struct error *error)
{
    struct buf ascii = {0};
    add_as_ascii(&ascii, text);
    struct span name = buf_span(&ascii);
    bool login = span_is_nocase(kind, "login") || span_is_nocase(kind, "user");
    for (size_t len = SIZE_MAX; name.len < len;) {
        len = name.len;
        name = without_one_layer(name, login && !has(name, '@'));
    }
    if (span_is_nocase(kind, "customer") || span_is_nocase(kind, "signer"))
        name = span_skip(name, span_starts(name, "*@") ? 2 : span_starts(name, "@"));

    bool good = true;
    if (login || (!kind.len && has(name, '@')))
        good = check_login(name, error);
    else if (!name.len || has(name, ' '))
        good = error_set(error, "\"%.*s\" is not one name", SPAN_ARG(text));
    buf_add_span(out, name);
    out->failed |= ascii.failed;
    buf_free(&ascii);
    return out->failed ? error_set(error, "out of memory") : good;
}

static bool ends_the_name(struct span rest)
{
    return span_starts(rest, "#") || span_starts_nocase(rest, "action=") ||
           span_starts_nocase(rest, "since=") || span_starts_nocase(rest, "until=") ||
           span_starts_nocase(rest, "note=");
}

bool typed_block_line(struct buf *out, struct span line, struct error *error)
{
    struct buf ascii = {0};
    add_as_ascii(&ascii, line);
    line = span_trim(buf_span(&ascii));
    struct span kind = {line.p, 0};
    while (kind.len < line.len && !is_in(line.p[kind.len], " :="))
        kind.len++;
    struct span name = span_skip(line, kind.len);
    while (name.len && is_in(name.p[0], " :="))
        name = span_skip(name, 1);
    struct span rest = name;
    while (rest.len && !(rest.p[-1] == ' ' && ends_the_name(rest)))
        rest = span_skip(rest, 1);
    name.len -= rest.len;

    buf_addf(out, "%.*s ", SPAN_ARG(kind));
    bool good = !name.len || typed_name_clean(out, kind, name, error);
    buf_addf(out, " %.*s", SPAN_ARG(name.len ? rest : name));
    out->failed |= ascii.failed;
    buf_free(&ascii);
    return out->failed ? error_set(error, "out of memory") : good;
}
