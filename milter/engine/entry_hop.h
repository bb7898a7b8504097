/* Where mail that our own machines hand us first reached them. Behind a filter, only their Received
 * fields tell. A sender can write such fields too, but only below the one that names it. */
#ifndef ENGINE_ENTRY_HOP_H
#define ENGINE_ENTRY_HOP_H

#include "config/config.h"
#include "mail/header.h"
#include "mail/received.h"

struct entry_hop {
    const struct header *field; /* NULL if the mail was written on those machines */
    struct received received;   /* without a client if the field hides the sender */
    bool outside;               /* else a login or a customer's network brought it */
};

/* `on_this_machine`: whether the client that hands it to us is. */
struct entry_hop entry_hop_find(const struct config *config, const struct headers *fields,
                                bool on_this_machine);

/* Whether the field was added after the mail had come in, as far as the Received fields tell. */
bool entry_hop_is_below(const struct entry_hop *entry, const struct headers *fields,
                        const struct header *field);

#endif
