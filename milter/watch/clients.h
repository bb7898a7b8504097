/* The signal `clients`: whether a login comes from many unrelated networks.
 *
 * A carrier hands out addresses from a few large blocks, so networks are counted coarsely: by IPv4
 * /10 and IPv6 /24. A botnet within a few such blocks shows by its pace: twice as many /16 or /32
 * networks, in a 24th of the time. Start from {0}, and end with clients_free. */
#ifndef WATCH_CLIENTS_H
#define WATCH_CLIENTS_H

#include "util/buf.h"
#include "watch/finding.h"

struct clients {
    struct client_network *networks; /* the latest first */
    uint32_t count;
};

/* True if there are too many now. It then adds the reason, and starts afresh. Lack of memory sets
 * reason->failed. */
bool clients_add(struct clients *clients, const struct watch_settings *settings,
                 const char *address, time_t time, struct buf *reason);

void clients_free(struct clients *clients);

#endif
