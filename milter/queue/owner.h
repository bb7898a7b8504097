/* Whose a queued message is. */
#ifndef QUEUE_OWNER_H
#define QUEUE_OWNER_H

#include "mail/header.h"
#include "queue/queue.h"

/* The identifier that the daemon gave the message, or "". Lack of memory sets arena->failed. */
const char *owner_identifier(struct arena *arena, const struct headers *headers);

bool owner_is_among(struct arena *arena, const struct queued *message,
                    const struct queue_flows *flows);

#endif
