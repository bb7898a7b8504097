#include "dns/name.h"

#include <arpa/nameser.h>
#include <stdio.h>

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
    uint8_t wire[DNS_NAME_MAX];
    int len = *offset < packet.len
                  ? ns_name_unpack(bytes, bytes + packet.len, bytes + *offset, wire, sizeof wire)
                  : -1;

    if (len < 0)
        return false;
    *offset += (size_t)len;
    name->len = 0;
    for (const uint8_t *label = wire; *label; label += 1 + *label)
        dns_name_add_label(name, (struct span){(const char *)label + 1, *label});
    return true;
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
