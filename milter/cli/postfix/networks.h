/* Whether a list of networks lets in the programs of this machine, which can connect from any of
 * its addresses. Lack of memory sets arena->failed. */
#ifndef CLI_POSTFIX_NETWORKS_H
#define CLI_POSTFIX_NETWORKS_H

#include "flow/network_index.h"
#include "util/arena.h"

#define POSTFIX_LOOPBACK "127.0.0.0/8,[::1]/128"

/* Loopback, then each other address of an interface. */
struct networks machine_networks(struct arena *arena);

bool network_is_within(const struct ip_network *inner, const struct ip_network *outer);

/* The first of the list that shares an address with `network`, or NULL. */
const struct ip_network *networks_overlap(const struct networks *list,
                                          const struct ip_network *network);

/* A list such as mynetworks, changed so that it shuts `machine` out and lets in all others that it
 * did; NULL if it does so already. A table or a name is taken to hold any address. */
const char *postfix_networks_without(struct arena *arena, const char *list,
                                     const struct networks *machine);

#endif
