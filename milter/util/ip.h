/* IP addresses and networks. An IPv4-mapped IPv6 address is read as the IPv4 address. */
#ifndef UTIL_IP_H
#define UTIL_IP_H

#include "util/error.h"

#include <netinet/in.h>

struct ip {
    uint8_t version;   /* 4, 6, or 0 for no address */
    uint8_t bytes[16]; /* zero beyond the address, so that two can be compared with memcmp */
};

struct ip_network {
    struct ip address;
    uint8_t prefix;
};

bool ip_parse(struct span text, struct ip *ip);

/* Only that version, 4 or 6. Here an IPv4-mapped address stays IPv6. */
bool ip_parse_as(struct span text, uint8_t version, struct ip *ip);

/* Version 0 for NULL and for any other family. */
struct ip ip_from_sockaddr(const struct sockaddr *address);

/* Returns `text`, empty for no address. */
enum {
    IP_TEXT_SIZE = INET6_ADDRSTRLEN
};
const char *ip_format(const struct ip *ip, char text[IP_TEXT_SIZE]);

/* "ADDRESS/PREFIX". Returns `text`. */
enum {
    IP_NETWORK_TEXT_SIZE = IP_TEXT_SIZE + 4
};
const char *ip_network_format(const struct ip_network *network, char text[IP_NETWORK_TEXT_SIZE]);

/* 32 or 128. */
unsigned ip_bits(const struct ip *ip);
bool ip_is_loopback(const struct ip *ip);

/* Loopback, link-local, RFC 1918 or RFC 4193. */
bool ip_is_private(const struct ip *ip);

/* The network with that prefix length around the address. */
struct ip_network ip_network_of(const struct ip *ip, unsigned prefix);
bool ip_network_contains(const struct ip_network *network, const struct ip *ip);

/* "192.0.2.0/24", "2001:db8::/32", "[2001:db8::]/32" or one address. Set host bits are an error. */
bool ip_network_parse(struct span text, struct ip_network *network, struct error *error);

#endif
