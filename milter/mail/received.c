#include "mail/received.h"

/* The next word, or comment with its parentheses. An unclosed comment takes all the rest. */
static struct span take_item(struct span *rest, bool *unclosed)
{
    *rest = span_trim(*rest);
    struct span item = {rest->p, 0};
    size_t depth = 0;
    while (item.len < rest->len) {
        char c = item.p[item.len];
        if (!depth && item.len && (ascii_is_fws(c) || c == '(' || c == ';'))
            break;
        item.len += depth && c == '\\' && item.len + 1 < rest->len ? 2 : 1;
        if (c == '(')
            depth++;
        else if (c == ')' && depth && !--depth)
            break;
    }
    *unclosed |= depth > 0;
    *rest = span_skip(*rest, item.len);
    return item;
}

static bool read_address(struct span text, struct ip *ip)
{
    struct span address;
    span_cut(&text, '%', &address);
    return ip_parse(span_skip(address, span_starts_nocase(address, "IPv6:") ? 5 : 0), ip);
}

/* The last "[ADDRESS]", which follows any name that the client chose, but for Exim's "helo=". */
static struct ip address_in(struct span item)
{
    struct ip found = {0}, ip;
    struct span before, inside;
    if (item.len > 2 && item.p[0] == '(' &&
        read_address((struct span){item.p + 1, item.len - 2}, &ip))
        return ip;
    if (span_starts_nocase(item, "(HELO ") || span_starts_nocase(item, "(EHLO "))
        return found;
    while (span_cut(&item, '[', &before) &&
           !(before.len && memmem(before.p, before.len, "helo=", 5)))
        if (span_cut(&item, ']', &inside) && read_address(inside, &ip))
            found = ip;
    return found;
}

/* Or one of its kin, which also take mail from any client. */
static bool is_smtp(struct span protocol)
{
    for (struct span rest = protocol; rest.len; rest = span_skip(rest, 1))
        if (span_starts_nocase(rest, "MTP"))
            return true;
    return span_is_nocase(protocol, "QMQP");
}

struct received received_parse(struct span value)
{
    struct received hop = {0};
    bool unclosed = false;
    if (!span_is_nocase(take_item(&value, &unclosed), "from"))
        return hop;
    hop.helo = take_item(&value, &unclosed);
    struct span item = take_item(&value, &unclosed);
    if (span_starts(hop.helo, "("))
        hop.client = address_in(hop.helo);
    for (; span_starts(item, "(") || span_starts(item, "["); item = take_item(&value, &unclosed))
        if (!hop.client.version)
            hop.client = address_in(item);
    /* Exim puts the address in the name's place if it has no name. */
    if (!hop.client.version)
        hop.client = address_in(hop.helo);
    while (item.len && !span_is_nocase(item, "with"))
        item = take_item(&value, &unclosed);
    struct span protocol = take_item(&value, &unclosed);
    if (span_is_nocase(protocol, "Microsoft")) /* Exchange: "with Microsoft SMTP Server" */
        protocol = take_item(&value, &unclosed);
    bool smtp = is_smtp(protocol);
    /* RFC 3848 and RFC 6531: a final "A" tells of a login. */
    hop.login = smtp && !unclosed && ascii_lower(protocol.p[protocol.len - 1]) == 'a';
    /* Text of the client's may have hidden the rest. */
    hop.anonymous = (smtp && !hop.login) || unclosed;
    hop.hides_sender = span_starts_nocase(protocol, "POP") ||
                       span_starts_nocase(protocol, "IMAP") ||
                       span_is_nocase(protocol, "SpamAssassin");
    return hop;
}
