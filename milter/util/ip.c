#include "util/ip.h"

#include <arpa/inet.h>
#include <stdio.h>

enum {
    MAPPED_PREFIX_BYTES = 12
};

static struct ip from_v6(const struct in6_addr *address)
{
    struct ip ip = {.version = 6};
    if (IN6_IS_ADDR_V4MAPPED(address)) {
        ip.version = 4;
        memcpy(ip.bytes, address->s6_addr + MAPPED_PREFIX_BYTES, 4);
    } else {
        memcpy(ip.bytes, address->s6_addr, sizeof ip.bytes);
    }
    return ip;
}

bool ip_parse_as(struct span text, uint8_t version, struct ip *ip)
{
    char copy[IP_TEXT_SIZE] = "";
    *ip = (struct ip){0};
    if (!text.len || text.len >= sizeof copy || memchr(text.p, '\0', text.len))
        return false;
    memcpy(copy, text.p, text.len);
    if (inet_pton(version == 4 ? AF_INET : AF_INET6, copy, ip->bytes) == 1)
        ip->version = version;
    return ip->version != 0;
}

bool ip_parse(struct span text, struct ip *ip)
{
    struct in6_addr v6;
    if (!ip_parse_as(text, 6, ip))
        return ip_parse_as(text, 4, ip);
    memcpy(&v6, ip->bytes, sizeof v6);
    *ip = from_v6(&v6);
    return true;
}

struct ip ip_from_sockaddr(const struct sockaddr *address)
{
    struct ip ip = {0};
    if (address && address->sa_family == AF_INET6)
        return from_v6(&((const struct sockaddr_in6 *)address)->sin6_addr);
    if (address && address->sa_family == AF_INET) {
        ip.version = 4;
        memcpy(ip.bytes, &((const struct sockaddr_in *)address)->sin_addr, 4);
    }
    return ip;
}

const char *ip_format(const struct ip *ip, char text[IP_TEXT_SIZE])
{
    text[0] = '\0';
    if (ip->version)
        inet_ntop(ip->version == 4 ? AF_INET : AF_INET6, ip->bytes, text, IP_TEXT_SIZE);
    return text;
}

const char *ip_network_format(const struct ip_network *network, char text[IP_NETWORK_TEXT_SIZE])
{
    char address[IP_TEXT_SIZE];
    snprintf(text, IP_NETWORK_TEXT_SIZE, "%s/%u", ip_format(&network->address, address),
             network->prefix);
    return text;
}

unsigned ip_bits(const struct ip *ip)
{
    return ip->version == 4 ? 32 : 128;
}

bool ip_is_loopback(const struct ip *ip)
{
    if (ip->version == 4)
        return ip->bytes[0] == 127;
    return ip->version == 6 && memcmp(ip->bytes, in6addr_loopback.s6_addr, sizeof ip->bytes) == 0;
}

bool ip_is_private(const struct ip *ip)
{
    static const struct ip_network ranges[] = {{{4, {10}}, 8},        {{4, {172, 16}}, 12},
                                               {{4, {192, 168}}, 16}, {{4, {169, 254}}, 16},
                                               {{6, {0xfc}}, 7},      {{6, {0xfe, 0x80}}, 10}};
    for (size_t i = 0; i < ARRAY_LEN(ranges); i++)
        if (ip_network_contains(&ranges[i], ip))
            return true;
    return ip_is_loopback(ip);
}

struct ip_network ip_network_of(const struct ip *ip, unsigned prefix)
{
    struct ip_network network = {*ip, (uint8_t)prefix};
    for (unsigned i = prefix / 8; i < sizeof ip->bytes; i++)
        network.address.bytes[i] &= (uint8_t)(i == prefix / 8 ? 0xff00U >> prefix % 8 : 0);
    return network;
}

bool ip_network_contains(const struct ip_network *network, const struct ip *ip)
{
    struct ip_network around = ip_network_of(ip, network->prefix);
    return memcmp(&around.address, &network->address, sizeof around.address) == 0;
}

bool ip_network_parse(struct span text, struct ip_network *network, struct error *error)
{
    struct span length = span_trim(text);
    struct span address;
    struct ip ip;
    bool has_length = span_cut(&length, '/', &address);
    if (span_starts(address, "[") && address.p[address.len - 1] == ']')
        address = (struct span){address.p + 1, address.len - 2};
    if (!ip_parse(address, &ip))
        return error_set(error, "\"%.*s\" is not an IP address or a network like 192.0.2.0/24",
                         SPAN_ARG(text));
    uint64_t prefix = ip_bits(&ip);
    if (has_length && !span_to_number(length, prefix, &prefix))
        return error_set(error, "\"%.*s\" needs a prefix length from 0 to %u", SPAN_ARG(text),
                         ip_bits(&ip));
    *network = ip_network_of(&ip, (unsigned)prefix);
    char base[IP_NETWORK_TEXT_SIZE];
    if (memcmp(&network->address, &ip, sizeof ip) != 0)
        return error_set(error, "\"%.*s\" has host bits set; the network is %s", SPAN_ARG(text),
                         ip_network_format(network, base));
    return true;
}
