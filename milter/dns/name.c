#include "dns/name.h"

#include <stdio.h>

enum {
    POINTER_MARK = 0xc0,
    POINTERS_MAX = DNS_NAME_MAX / 2
};

bool dns_name_add_label(struct dns_name *name, struct span label)
{
    if (label.len == 0 || label.len > DNS_LABEL_MAX ||
        name->len + 1U + label.len > sizeof name->labels)
        return false;
    name->labels[name->len++] = (char)label.len;
    for (size_t i = 0; i < label.len; i++)
        name->labels[name->len++] = ascii_lower(label.p[i]);
    return true;
}

bool dns_name_append(struct dns_name *name, const struct dns_name *suffix)
{
    if ((size_t)name->len + suffix->len > sizeof name->labels)
        return false;
    memcpy(name->labels + name->len, suffix->labels, suffix->len);
    name->len = (uint8_t)(name->len + suffix->len);
    return true;
}

bool dns_name_parse(struct span text, struct dns_name *name)
{
    name->len = 0;
    if (span_is(text, "."))
        return true;
    while (text.len > 0) {
        struct span label;
        span_cut(&text, '.', &label);
        if (!dns_name_add_label(name, label))
            return false;
    }
    return true;
}

bool dns_name_read(struct span packet, size_t *offset, struct dns_name *name)
{
    const uint8_t *bytes = (const uint8_t *)packet.p;
    size_t at = *offset;
    size_t pointers = 0;

    name->len = 0;
    while (at < packet.len) {
        size_t len = bytes[at++];
        if (len >= POINTER_MARK) {
            if (at == packet.len || pointers == POINTERS_MAX)
                return false;
            if (pointers++ == 0)
                *offset = at + 1;
            at = (len - POINTER_MARK) << 8 | bytes[at];
        } else if (len == 0) {
            if (pointers == 0)
                *offset = at;
            return true;
        } else {
            if (len > packet.len - at ||
                !dns_name_add_label(name, (struct span){packet.p + at, len}))
                return false;
            at += len;
        }
    }
    return false;
}

struct span dns_name_span(const struct dns_name *name)
{
    return (struct span){name->labels, name->len};
}

bool dns_name_next_label(struct span *rest, struct span *label)
{
    if (rest->len == 0)
        return false;
    *label = (struct span){rest->p + 1, (uint8_t)rest->p[0]};
    *rest = span_skip(*rest, label->len + 1);
    return true;
}

const char *dns_name_format(const struct dns_name *name, char text[DNS_NAME_TEXT_SIZE])
{
    struct span rest = dns_name_span(name);
    struct span label;
    char *end = text;

    while (dns_name_next_label(&rest, &label)) {
        if (end != text)
            *end++ = '.';
        for (size_t i = 0; i < label.len; i++) {
            uint8_t c = (uint8_t)label.p[i];
            if (c <= ' ' || c > '~' || c == '.' || c == '\\')
                end += snprintf(end, sizeof "\\255", "\\%03u", c);
            else
                *end++ = (char)c;
        }
    }
    *end = '\0';
    return text;
}
