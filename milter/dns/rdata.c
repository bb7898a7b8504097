#include "dns/rdata.h"

#include "dns/resolver.h"
#include "util/ip.h"

#include <arpa/inet.h>

typedef bool encoder(const struct dns_master_record *record, struct buf *out, struct error *error);

static bool add_address(struct span field, uint8_t version, struct buf *out)
{
    struct ip ip;

    if (!ip_parse_as(field, version, &ip))
        return false;
    buf_add(out, ip.bytes, version == 4 ? 4 : 16);
    return true;
}

static bool encode_a(const struct dns_master_record *record, struct buf *out, struct error *error)
{
    return add_address(record->fields[0], 4, out) ||
           dns_master_reject(record->fields[0], "is no IPv4 address", error);
}

static bool encode_aaaa(const struct dns_master_record *record, struct buf *out,
                        struct error *error)
{
    return add_address(record->fields[0], 6, out) ||
           dns_master_reject(record->fields[0], "is no IPv6 address", error);
}

/* The record's last field. */
static bool encode_name(const struct dns_master_record *record, struct buf *out,
                        struct error *error)
{
    struct dns_name name;

    if (!dns_master_name(record->fields[record->count - 1], record->origin, &name, error))
        return false;
    buf_add_span(out, dns_name_span(&name));
    buf_addc(out, '\0');
    return true;
}

static bool encode_mx(const struct dns_master_record *record, struct buf *out, struct error *error)
{
    uint64_t number;

    if (!span_to_number(record->fields[0], UINT16_MAX, &number))
        return dns_master_reject(record->fields[0], "is no preference from 0 to 65535", error);
    uint16_t preference = htons((uint16_t)number);
    buf_add(out, &preference, sizeof preference);
    return encode_name(record, out, error);
}

/* A string that is too long is split, as hosting panels do. */
static void add_strings(struct buf *out, struct span text)
{
    do {
        size_t len = text.len < UINT8_MAX ? text.len : UINT8_MAX;
        buf_addc(out, (char)len);
        buf_add(out, text.p, len);
        text = span_skip(text, len);
    } while (text.len > 0);
}

static bool encode_txt(const struct dns_master_record *record, struct buf *out, struct error *error)
{
    struct buf text = {0};
    bool ok = true;

    if (span_starts(record->fields[0], "\u201c"))
        return error_set(error, "the text has typographic quotes: write \" instead");
    for (size_t i = 0; ok && i < record->count; i++) {
        buf_truncate(&text, 0);
        ok = dns_master_text(record->fields[i], &text, error);
        add_strings(out, buf_span(&text));
    }
    out->failed |= text.failed;
    buf_free(&text);
    return ok;
}

static bool encode_caa(const struct dns_master_record *record, struct buf *out, struct error *error)
{
    struct span tag = record->fields[1];
    uint64_t flags;

    if (!span_to_number(record->fields[0], UINT8_MAX, &flags))
        return dns_master_reject(record->fields[0], "is no CAA flags value from 0 to 255", error);
    if (tag.len == 0 || tag.len > UINT8_MAX)
        return dns_master_reject(tag, "is no CAA tag", error);
    buf_addc(out, (char)flags);
    add_strings(out, tag);
    return dns_master_text(record->fields[2], out, error);
}

static bool encode_generic(const struct dns_master_record *record, struct buf *out,
                           struct error *error)
{
    uint64_t len;
    size_t digits = 0;
    int byte = 0;

    if (record->count < 2 || !span_to_number(record->fields[1], UINT16_MAX, &len))
        return error_set(error, "\\# must be followed by the data's length in bytes");
    for (size_t i = 2; i < record->count; i++) {
        struct span field = record->fields[i];
        for (size_t j = 0; j < field.len; j++) {
            int value = ascii_hex_value(field.p[j]);
            if (value < 0)
                return dns_master_reject(field, "is not hexadecimal", error);
            byte = (byte & 0xf) << 4 | value;
            if (++digits % 2 == 0)
                buf_addc(out, (char)byte);
        }
    }
    return digits == 2 * len ||
           error_set(error, "\\# announces %u bytes, but %zu hexadecimal digits follow",
                     (unsigned)len, digits);
}

static const struct format {
    const char *name;
    uint16_t type;
    size_t fields; /* 0 for any number */
    const char *example;
    encoder *encode;
} formats[] = {
    {"A", DNS_A, 1, "192.0.2.1", encode_a},
    {"AAAA", DNS_AAAA, 1, "2001:db8::1", encode_aaaa},
    {"CAA", DNS_CAA, 3, "0 issuemail \"ca.example\"", encode_caa},
    {"CNAME", DNS_CNAME, 1, "host.example.", encode_name},
    {"MX", DNS_MX, 2, "10 mail.example.", encode_mx},
    {"PTR", DNS_PTR, 1, "host.example.", encode_name},
    {"TXT", DNS_TXT, 0, "\"text\"", encode_txt},
};

bool dns_rdata_encode(const struct dns_master_record *record, uint16_t *type, struct buf *out,
                      struct error *error)
{
    const struct format *format = NULL;
    uint64_t number = 0;

    if (span_starts_nocase(record->type, "TYPE") &&
        !span_to_number(span_skip(record->type, strlen("TYPE")), UINT16_MAX, &number))
        return dns_master_reject(record->type, "is no type from TYPE1 to TYPE65535", error);
    for (size_t i = 0; i < ARRAY_LEN(formats); i++)
        if (formats[i].type == number || span_is_nocase(record->type, formats[i].name))
            format = &formats[i];
    *type = format ? format->type : (uint16_t)number;

    if (*type == 0)
        return true;
    if (span_is(record->fields[0], "\\#"))
        return encode_generic(record, out, error);
    if (!format)
        return dns_master_reject(record->type, "takes its data as \\# LENGTH HEX (RFC 3597)",
                                 error);
    if (format->fields != 0 && record->count != format->fields)
        return error_set(error, "the data must have the form: %s %s", format->name,
                         format->example);
    return format->encode(record, out, error) &&
           (out->len <= UINT16_MAX || error_set(error, "the record has more than 65535 bytes"));
}
