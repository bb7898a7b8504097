/* Each reader returns the fault that it found, or NULL. */
#include "mail/domain.h"
#include "mail/lexer.h"
#include "sig/signature.h"
#include "util/base64.h"

enum {
    SELECTOR_MAX = 240,
    LENGTH_DIGITS_MAX = 76,
    CLOCK_SKEW_SECONDS = 300 /* allowed past x= (RFC 6376 section 3.5) */
};

/* Wider than the RFC's host-name syntax: selectors with underscores are in use. */
static const char *read_selector(struct arena *arena, struct span text)
{
    if (!span_is_ascii(text))
        return domain_normalize(arena, text, NULL);
    if (!span_is_word(text, "-_.") || text.len > SELECTOR_MAX || text.p[0] == '.' ||
        text.p[text.len - 1] == '.' || span_contains(text, ".."))
        return NULL;
    return arena_copy(arena, text);
}

/* The empty span unless the text is base64. */
static struct span decode(struct arena *arena, struct span text)
{
    struct buf bytes = {0};
    base64_decode(&bytes, text);
    size_t len = bytes.len;
    const char *copy = arena_take(arena, &bytes);
    return (struct span){copy, copy ? len : 0};
}

/* Any number of digits; a value that 63 bits do not hold counts as the largest that they do. */
static bool read_number(struct span text, uint64_t *number)
{
    if (span_leading_digits(text).len < text.len)
        return false;
    if (!span_to_number(text, INT64_MAX, number))
        *number = INT64_MAX;
    return text.len > 0;
}

static const char *read_algorithm(struct signature *signature, struct span name)
{
    if (span_is_nocase(name, "rsa-sha1"))
        return "rsa-sha1 is no longer accepted (RFC 8301)";
    signature->type = span_is_nocase(name, key_algorithm_name(KEY_RSA)) ? KEY_RSA : KEY_ED25519;
    if (!span_is_nocase(name, key_algorithm_name(signature->type)))
        return "a= is missing or names an unknown algorithm";
    return NULL;
}

static const char *read_times(const struct taglist *tags, enum signature_kind kind,
                              const struct sig_context *context)
{
    uint64_t made = 0;
    uint64_t expires;
    struct span t = taglist_value(tags, "t");
    struct span x = taglist_value(tags, "x");
    if (t.p && !read_number(t, &made))
        return "t= is not a number";
    if (!x.p || kind == SIGNATURE_ARC_SEAL)
        return NULL;
    if (!read_number(x, &expires))
        return "x= is not a number";
    if (t.p && expires <= made)
        return "x= is not later than t=";
    bool expired = context->now - CLOCK_SKEW_SECONDS > (int64_t)expires;
    return expired && !context->ignore_expiry ? "the signature has expired" : NULL;
}

static const char *read_common(struct signature *signature, struct arena *arena,
                               const struct taglist *tags)
{
    if (!signature->domain)
        return "d= is missing or not a domain name";
    if (!signature->selector)
        return "s= is missing or not a selector";
    const struct tag *b = taglist_find(tags, "b");
    if (b) {
        signature->b_value = b->raw;
        signature->value = decode(arena, b->value);
    }
    if (!signature->value.len)
        return "b= is missing or not base64";
    return read_algorithm(signature, taglist_value(tags, "a"));
}

static bool read_canon(struct span name, enum canon *canon)
{
    *canon = span_is_nocase(name, canon_name(CANON_RELAXED)) ? CANON_RELAXED : CANON_SIMPLE;
    return span_is_nocase(name, canon_name(*canon));
}

static bool read_canons(struct signature *signature, struct span text)
{
    signature->header_canon = CANON_SIMPLE;
    signature->body_canon = CANON_SIMPLE;
    if (!text.p)
        return true;
    struct span header;
    bool has_body = span_cut(&text, '/', &header);
    return read_canon(header, &signature->header_canon) &&
           (!has_body || read_canon(text, &signature->body_canon));
}

static const char *read_message_tags(struct signature *signature, struct arena *arena,
                                     const struct taglist *tags)
{
    if (!read_canons(signature, taglist_value(tags, "c")))
        return "c= names an unknown canonicalisation";
    signature->body_digest = decode(arena, taglist_value(tags, "bh"));
    if (!signature->body_digest.len)
        return "bh= is missing or not base64";
    struct span limit = taglist_value(tags, "l");
    if (limit.p && (limit.len > LENGTH_DIGITS_MAX || !read_number(limit, &signature->body_limit)))
        return "l= is not a number";
    struct span methods = taglist_value(tags, "q");
    if (methods.p && !tag_has_item(methods, "dns/txt") && !tag_has_item(methods, "dns"))
        return "q= does not offer dns/txt";
    signature->names = taglist_value(tags, "h");
    return tag_has_item(signature->names, "from") ? NULL : "h= is missing or does not list From";
}

/* RFC 6376 section 2.11. */
static void decode_quoted_printable(struct buf *out, struct span text)
{
    for (size_t i = 0; i < text.len; i++) {
        int byte = span_hex_escape(span_skip(text, i), '=');
        if (byte >= 0) {
            buf_addc(out, (char)byte);
            i += 2;
        } else if (!ascii_is_fws(text.p[i])) {
            buf_addc(out, text.p[i]);
        }
    }
}

/* Empty, quoted, or atoms and dots. With a bare "@" in it, header.i could be read as an address in
 * another domain. */
static bool is_local_part(struct span text)
{
    struct lexer lexer = lexer_start(text);
    if (lexer_peek(&lexer) == '"') {
        lexer_quoted(&lexer);
        return !lexer.problem && !lexer.rest.len;
    }
    for (size_t i = 0; i < text.len; i++)
        if (text.p[i] != '.' && !lexer_is_atext(text.p[i]))
            return false;
    return true;
}

static const char *read_identity(struct signature *signature, struct arena *arena, struct span text)
{
    if (!text.p)
        return NULL;
    struct buf identity = {0};
    decode_quoted_printable(&identity, text);
    const char *start = buf_str(&identity);
    const char *at = memrchr(start, '@', identity.len);
    const char *domain = NULL;
    struct span local = {start, at ? (size_t)(at - start) : 0};
    if (at && is_local_part(local))
        domain = domain_normalize(arena, span_skip(buf_span(&identity), local.len + 1), NULL);
    arena->failed |= identity.failed;
    buf_free(&identity);

    if (!domain || !domain_is_within(domain, signature->domain))
        return "i= is not an address within the domain of d=";
    signature->for_subdomain = strcmp(domain, signature->domain) != 0;
    return NULL;
}

/* An empty item, as after a last colon, selects nothing and is let pass. */
static bool are_field_names(struct span list)
{
    for (struct span name; tag_next_item(&list, &name);)
        if (name.len && !header_name_is_valid(name))
            return false;
    return true;
}

static const char *read_dkim_tags(struct signature *signature, struct arena *arena,
                                  const struct taglist *tags)
{
    struct span domain = taglist_value(tags, "d");
    if (!domain_parent(signature->domain) || span_is(span_skip(domain, domain.len - 1), "."))
        return "d= is a single label, or ends in a dot";
    if (!are_field_names(signature->names))
        return "h= lists something that is not a field name";
    return read_identity(signature, arena, taglist_value(tags, "i"));
}

static const char *read_tags(struct signature *signature, const struct sig_context *context,
                             enum signature_kind kind, const struct taglist *tags)
{
    if (kind == SIGNATURE_DKIM && !span_is(taglist_value(tags, "v"), "1"))
        return "v= is missing or not 1";
    const char *fault = read_common(signature, context->arena, tags);
    if (!fault && kind != SIGNATURE_ARC_SEAL)
        fault = read_message_tags(signature, context->arena, tags);
    if (!fault && kind == SIGNATURE_DKIM)
        fault = read_dkim_tags(signature, context->arena, tags);
    if (!fault && kind == SIGNATURE_ARC_SEAL && taglist_find(tags, "h"))
        fault = "a seal must not have h=";
    return fault ? fault : read_times(tags, kind, context);
}

void signature_parse(struct signature *signature, const struct sig_context *context,
                     enum signature_kind kind, const struct header *field, struct taglist *tags)
{
    *signature =
        (struct signature){.field = field, .header_canon = CANON_RELAXED, .body_limit = BODY_WHOLE};
    const char *fault = taglist_parse(tags, field->value);
    struct span domain = taglist_value(tags, "d");
    if (domain.len)
        signature->domain = domain_normalize(context->arena, domain, NULL);
    signature->selector = read_selector(context->arena, taglist_value(tags, "s"));
    signature->reason = fault ? fault : read_tags(signature, context, kind, tags);
    if (signature->reason)
        signature->verdict = VERDICT_PERMERROR;
}
