#include "trace/log/mta.h"

#include "trace/log/scan.h"
#include "util/ip.h"

enum {
    QUEUE_ID_MAX = 32
};

bool mta_take_queue_id(struct span *text, struct span *id)
{
    struct span rest = *text;
    *id = scan_while(&rest, ascii_is_alnum);
    if (!id->len || id->len > QUEUE_ID_MAX || !scan_prefix(&rest, ": ") || span_is(*id, "NOQUEUE"))
        return false;
    *text = rest;
    return true;
}

struct span mta_take_address(struct span *text, char end, bool sendmail)
{
    bool quoted = false;
    size_t depth = 0;
    size_t at = 0;
    for (; at < text->len && (quoted || depth || text->p[at] != end); at++) {
        char c = text->p[at];
        if (c == '\\') {
            bool doubled = sendmail && at + 1 < text->len && text->p[at + 1] == '\\';
            at += doubled ? 2 : 1;
            at += doubled && at < text->len && text->p[at] == '\\';
        } else if (c == '"') {
            quoted = !quoted;
        } else if (sendmail && !quoted && (c == '<' || c == '(')) {
            depth++;
        } else if (depth && !quoted && (c == '>' || c == ')')) {
            depth--;
        }
    }
    return scan_bytes(text, at < text->len ? at : text->len);
}

struct span mta_without_brackets(struct span address)
{
    struct span inner = address;
    return scan_prefix(&inner, "<") && scan_suffix(&inner, ">") ? inner : address;
}

bool mta_next_recipient(struct mta_line *line, struct span *recipient)
{
    struct span *rest = &line->recipients;
    if (!rest->len)
        return false;
    if (!line->sendmail) {
        *recipient = scan_bytes(rest, rest->len);
        return true;
    }
    *recipient = mta_without_brackets(span_trim(mta_take_address(rest, ',', true)));
    scan_prefix(rest, ",");
    return true;
}

static bool is_private(const struct ip *ip)
{
    const uint8_t *b = ip->bytes;
    if (ip->version == 6)
        return (b[0] & 0xfe) == 0xfc;
    return b[0] == 10 || (b[0] == 172 && (b[1] & 0xf0) == 16) || (b[0] == 192 && b[1] == 168);
}

/* "NAME[ADDRESS]:PORT", "NAME [ADDRESS]" or "NAME[private/socket]". The name is not to be trusted.
 */
static bool is_nearby(struct span relay)
{
    const char *open = relay.len ? memrchr(relay.p, '[', relay.len) : NULL;
    struct span address;
    struct ip ip;
    if (!open)
        return false;
    relay = span_skip(relay, (size_t)(open - relay.p) + 1);
    span_cut(&relay, ']', &address);
    scan_prefix(&address, "IPv6:");
    if (ip_parse(address, &ip))
        return ip_is_loopback(&ip) || is_private(&ip);
    return span_contains(address, "/") && !relay.len;
}

struct span mta_next_id(struct span relay, struct span reply)
{
    struct span id = {0};
    struct span before;
    /* A filter may quote the reply that it got, after words of its own. */
    while (span_cut_at(&reply, "queued as ", &before))
        id = scan_while(&reply, ascii_is_alnum);
    if (!id.len && span_cut_at(&reply, " Message accepted for delivery", &before))
        while (before.len)
            id = scan_word(&before);
    return id.len && id.len <= QUEUE_ID_MAX && is_nearby(relay) ? id : (struct span){0};
}
