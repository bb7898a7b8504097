#include "auth/spf_record.h"

#include "auth/spf_macro.h"

static const char version[] = "v=spf1";

bool spf_is_record(struct span text)
{
    return span_starts_nocase(text, version) &&
           (text.len == strlen(version) || text.p[strlen(version)] == ' ');
}

/* Takes `mark` and a prefix length from the end of the text, if they are there. */
static bool take_prefix(struct span *text, const char *mark, unsigned max, uint8_t *prefix)
{
    size_t start = text->len;
    uint64_t value;

    while (start > 0 && ascii_is_digit(text->p[start - 1]))
        start--;
    struct span digits = span_skip(*text, start);
    if (digits.len == 0 || start < strlen(mark) ||
        !span_starts(span_skip(*text, start - strlen(mark)), mark))
        return true;
    if ((digits.len > 1 && digits.p[0] == '0') || !span_to_number(digits, max, &value))
        return false;
    *prefix = (uint8_t)value;
    text->len = start - strlen(mark);
    return true;
}

/* Not ip_parse: an IPv4-mapped network must stay IPv6 here, and so match no IPv4 client. */
static bool parse_address(struct span text, uint8_t ip_version, struct ip *ip)
{
    return span_starts(text, ":") && ip_parse_as(span_skip(text, 1), ip_version, ip);
}

static bool parse_target(struct span text, struct spf_term *term)
{
    term->target = span_skip(text, 1);
    return span_starts(text, ":") && spf_macro_is_valid(term->target, SPF_IN_DOMAIN);
}

static bool parse_argument(struct span text, struct spf_term *term)
{
    switch (term->kind) {
    case SPF_A:
    case SPF_MX:
        return take_prefix(&text, "//", 128, &term->prefix6) &&
               take_prefix(&text, "/", 32, &term->prefix4) &&
               (text.len == 0 || parse_target(text, term));
    case SPF_PTR:
        return text.len == 0 || parse_target(text, term);
    case SPF_INCLUDE:
    case SPF_EXISTS:
        return parse_target(text, term);
    case SPF_IP4:
        return take_prefix(&text, "/", 32, &term->prefix4) &&
               parse_address(text, 4, &term->address);
    case SPF_IP6:
        return take_prefix(&text, "/", 128, &term->prefix6) &&
               parse_address(text, 6, &term->address);
    default:
        return text.len == 0;
    }
}

static struct span leading_name(struct span text)
{
    bool named = text.len > 0 && ascii_is_alpha(text.p[0]);
    return named ? span_leading_word(text, "-_.") : (struct span){text.p, 0};
}

static bool parse_mechanism(struct span text, struct spf_term *term)
{
    static const char *const names[] = {
        [SPF_ALL] = "all", [SPF_INCLUDE] = "include", [SPF_A] = "a",     [SPF_MX] = "mx",
        [SPF_PTR] = "ptr", [SPF_IP4] = "ip4",         [SPF_IP6] = "ip6", [SPF_EXISTS] = "exists"};
    static const char qualifiers[] = {'+', '-', '~', '?'};
    static const enum verdict verdicts[] = {VERDICT_PASS, VERDICT_FAIL, VERDICT_SOFTFAIL,
                                            VERDICT_NEUTRAL};
    const char *qualifier = memchr(qualifiers, text.p[0], sizeof qualifiers);

    term->on_match = qualifier ? verdicts[qualifier - qualifiers] : VERDICT_PASS;
    text = span_skip(text, qualifier ? 1 : 0);
    struct span name = leading_name(text);
    for (size_t i = 0; i < ARRAY_LEN(names); i++) {
        if (span_is_nocase(name, names[i])) {
            term->kind = (enum spf_kind)i;
            return parse_argument(span_skip(text, name.len), term);
        }
    }
    return false;
}

static bool parse_term(struct span text, struct spf_term *term)
{
    struct span name = leading_name(text);

    *term = (struct spf_term){.kind = SPF_MODIFIER, .prefix4 = 32, .prefix6 = 128};
    if (name.len == 0 || !span_starts(span_skip(text, name.len), "="))
        return parse_mechanism(text, term);
    term->name = name;
    term->target = span_skip(text, name.len + 1);
    return spf_macro_is_valid(term->target, SPF_IN_MODIFIER);
}

static bool next_word(struct span *rest, struct span *word)
{
    *word = (struct span){0};
    while (word->len == 0 && rest->len > 0)
        span_cut(rest, ' ', word);
    return word->len > 0;
}

static bool take_modifier(struct spf_record *record, const struct spf_term *term)
{
    struct span *slot = span_is_nocase(term->name, "redirect") ? &record->redirect
                        : span_is_nocase(term->name, "exp")    ? &record->exp
                                                               : NULL;

    if (!slot)
        return true;
    if (slot->len > 0)
        return false;
    *slot = term->target;
    return spf_macro_is_valid(term->target, SPF_IN_DOMAIN);
}

bool spf_record_parse(struct span text, struct spf_record *record, struct span *bad_term)
{
    struct spf_term term;

    *record = (struct spf_record){.terms = span_skip(text, strlen(version))};
    for (struct span rest = record->terms; next_word(&rest, bad_term);)
        if (!parse_term(*bad_term, &term) || !take_modifier(record, &term))
            return false;
    return true;
}

bool spf_next_term(struct span *terms, struct spf_term *term)
{
    struct span word;

    return next_word(terms, &word) && parse_term(word, term);
}
