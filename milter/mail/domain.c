#include "mail/domain.h"

#include "util/text.h"

#include <idn2.h>

enum {
    LABEL_MAX = 63,
    DOMAIN_MAX = 253,
    /* Mapping can shorten a name, but no honest spelling is longer than this. */
    INPUT_MAX = 2048
};

static const char *label_problem(struct span label)
{
    if (label.len == 0)
        return "it has an empty label";
    if (label.len > LABEL_MAX)
        return "a label is longer than 63 bytes";
    if (label.p[0] == '-' || label.p[label.len - 1] == '-')
        return "a label starts or ends with a hyphen";
    if (!span_is_word(label, "-_"))
        return "it may hold only letters, digits, hyphens, underscores and dots";
    return NULL;
}

/* NULL with no *problem means that memory ran out. */
static const char *normalize_ascii(struct arena *arena, struct span text, const char **problem)
{
    if (text.len && text.p[text.len - 1] == '.')
        text.len--;
    if (text.len == 0 || text.len > DOMAIN_MAX)
        *problem = text.len ? "it is longer than 253 bytes" : "it is empty";
    struct span rest = text;
    for (bool more = true; more && !*problem;) {
        struct span label;
        more = span_cut(&rest, '.', &label);
        *problem = label_problem(label);
    }
    char *domain = *problem ? NULL : arena_copy(arena, text);
    for (size_t i = 0; domain && i < text.len; i++)
        domain[i] = ascii_lower(domain[i]);
    return domain;
}

/* span_cut for the four full stops of UTS 46 section 2.3. The text is valid UTF-8. */
static bool cut_label(struct span *rest, struct span *label)
{
    *label = (struct span){rest->p, 0};
    while (rest->len) {
        uint32_t c = 0;
        size_t len = utf8_next(*rest, &c);
        *rest = span_skip(*rest, len);
        if (c == '.' || c == 0x3002 || c == 0xff0e || c == 0xff61)
            return true;
        label->len += len;
    }
    return false;
}

static const char *add_a_label(struct buf *out, struct span label)
{
    char text[INPUT_MAX + 1];
    uint8_t *encoded = NULL;
    memcpy(text, label.p, label.len);
    text[label.len] = '\0';
    int code = idn2_lookup_u8((uint8_t *)text, &encoded, IDN2_NONTRANSITIONAL | IDN2_NFC_INPUT);
    if (code == IDN2_OK)
        buf_adds(out, (char *)encoded);
    idn2_free(encoded);
    out->failed |= code == IDN2_MALLOC;
    return code == IDN2_OK || code == IDN2_MALLOC ? NULL : idn2_strerror(code);
}

/* Label by label, so that an ASCII label meets the same rules whatever stands beside it. */
static const char *normalize_unicode(struct arena *arena, struct span text, const char **problem)
{
    if (text.len > INPUT_MAX)
        *problem = "it is longer than 253 bytes";
    else if (!utf8_is_valid(text) || memchr(text.p, '\0', text.len))
        *problem = "it is not valid UTF-8 text";
    struct buf ascii = {0};
    for (bool more = true; more && !*problem;) {
        struct span label;
        more = cut_label(&text, &label);
        if (span_is_ascii(label))
            buf_add_span(&ascii, label);
        else
            *problem = add_a_label(&ascii, label);
        buf_adds(&ascii, more ? "." : "");
    }
    arena->failed |= ascii.failed;
    const char *domain =
        *problem || ascii.failed ? NULL : normalize_ascii(arena, buf_span(&ascii), problem);
    buf_free(&ascii);
    return domain;
}

const char *domain_normalize(struct arena *arena, struct span text, struct error *error)
{
    const char *problem = NULL;
    const char *domain = span_is_ascii(text) ? normalize_ascii(arena, text, &problem)
                                             : normalize_unicode(arena, text, &problem);
    if (domain || !error)
        return domain;
    if (text.len > DOMAIN_MAX)
        text.len = DOMAIN_MAX;
    if (!problem)
        return error_null(error, "out of memory");
    return error_null(error, "\"%.*s\" is not a domain name: %s", SPAN_ARG(text), problem);
}

/* RFC 5891 section 5.3: it decodes to a valid U-label, which encodes to it again unmapped. */
static bool is_a_label(struct arena *arena, struct span label)
{
    if (!span_starts(label, "xn--"))
        return false;
    const char *text = arena_copy(arena, label);
    char *decoded = NULL;
    uint8_t *encoded = NULL;
    int code = text ? idn2_to_unicode_8z8z(text, &decoded, 0) : IDN2_MALLOC;
    if (code == IDN2_OK)
        code = idn2_register_u8((uint8_t *)decoded, NULL, &encoded, 0);
    bool valid = code == IDN2_OK && span_is(label, (char *)encoded);
    arena->failed |= code == IDN2_MALLOC;
    idn2_free(decoded);
    idn2_free(encoded);
    return valid;
}

bool domain_check_strict(struct arena *arena, const char *domain, struct error *error)
{
    struct span rest = span_of(domain);
    for (bool more = true; more;) {
        struct span label;
        more = span_cut(&rest, '.', &label);
        if (memchr(label.p, '_', label.len))
            return error_set(error, "the label %.*s holds an underscore", SPAN_ARG(label));
        if (span_starts(span_skip(label, 2), "--") && !is_a_label(arena, label))
            return error_set(error, "the label %.*s is not a valid IDNA2008 A-label",
                             SPAN_ARG(label));
    }
    return true;
}

const char *domain_parent(const char *domain)
{
    const char *dot = strchr(domain, '.');
    return dot ? dot + 1 : NULL;
}

bool domain_is_within(const char *domain, const char *ancestor)
{
    size_t len = strlen(domain);
    size_t tail = strlen(ancestor);
    return tail > 0 && len >= tail && strcmp(domain + len - tail, ancestor) == 0 &&
           (len == tail || domain[len - tail - 1] == '.');
}
