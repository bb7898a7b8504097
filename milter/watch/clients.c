#include "watch/clients.h"

#include "util/ip.h"

#include <stdlib.h>

enum {
    PACE = 24,
    KEPT_PER_NETWORK = 4 /* of client_networks */
};

struct client_network {
    uint64_t narrow, wide;
    time_t seen;
};

static struct client_network network_of(const struct ip *ip, time_t time)
{
    const uint8_t *bytes = ip->bytes;
    uint64_t top =
        (uint64_t)bytes[0] << 24 | (uint64_t)bytes[1] << 16 | (uint64_t)bytes[2] << 8 | bytes[3];
    if (ip->version == 6)
        return (struct client_network){UINT64_C(1) << 32 | top, UINT64_C(1) << 32 | top >> 8, time};
    /* 100.64.0.0/10 is one carrier's inside (RFC 6598). */
    bool shared = bytes[0] == 100 && bytes[1] >> 6 == 1;
    return (struct client_network){shared ? 100 << 8 | 64 : top >> 16, top >> 22, time};
}

/* Puts it first. False if that changed no count, or without memory. */
static bool remember(struct clients *clients, struct client_network network, size_t max,
                     struct buf *reason)
{
    size_t at = 0;
    while (at < clients->count && clients->networks[at].narrow != network.narrow)
        at++;
    bool same_as_last = at == 0 && clients->count;
    if (at == clients->count && at < max) {
        struct client_network *grown = reallocarray(clients->networks, at + 1, sizeof *grown);
        reason->failed |= !grown;
        if (!grown)
            return false;
        clients->networks = grown;
        clients->count++;
    }
    at = at < clients->count ? at : clients->count - 1;
    memmove(clients->networks + 1, clients->networks, at * sizeof network);
    clients->networks[0] = network;
    return !same_as_last;
}

static unsigned count_since(const struct clients *clients, time_t since, bool wide)
{
    const struct client_network *networks = clients->networks;
    unsigned count = 0;
    for (size_t i = 0; i < clients->count && networks[i].seen >= since; i++) {
        size_t first = 0;
        while (wide && networks[first].wide != networks[i].wide)
            first++;
        count += !wide || first == i;
    }
    return count;
}

bool clients_add(struct clients *clients, const struct watch_settings *settings,
                 const char *address, time_t time, struct buf *reason)
{
    struct ip ip;
    unsigned limit = settings->client_networks;
    if (!ip_parse(span_of(address), &ip) ||
        !remember(clients, network_of(&ip, time), (size_t)KEPT_PER_NETWORK * limit, reason))
        return false;
    time_t window = settings->client_window_ms / 1000;
    unsigned count = count_since(clients, time - window, true);
    if (count < limit) {
        window /= PACE;
        count = count_since(clients, time - window, false);
        if (count < 2 * limit)
            return false;
    }
    size_t oldest = 0;
    while (oldest + 1 < clients->count && clients->networks[oldest + 1].seen >= time - window)
        oldest++;
    buf_addf(reason, "it logged in from %u unrelated networks within %lld min, last from %s", count,
             (long long)(time - clients->networks[oldest].seen) / MINUTE + 1, address);
    clients_free(clients);
    return true;
}

void clients_free(struct clients *clients)
{
    free(clients->networks);
    *clients = (struct clients){0};
}
