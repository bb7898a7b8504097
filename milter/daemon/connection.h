/* One connection from the MTA: turns its steps and macros into messages for the engine. */
#ifndef DAEMON_CONNECTION_H
#define DAEMON_CONNECTION_H

#include "engine/message.h"

#include <libmilter/mfapi.h>

struct connection {
    unsigned long steps; /* the SMFIP_ flags agreed on */
    bool obeys;          /* see macros_arrived */
    int tcp;             /* see milter_socket_tcp */
    struct ip client;
    bool submitted;
    char helo[256];
    bool macros_lost;        /* so nothing that it says of its client can be relied on */
    struct message *message; /* NULL within a message if it could not be started */
    const char *refusal;     /* then, why */
};

void connection_set_client(struct connection *connection, const char *name,
                           const struct sockaddr *address);
void connection_start_message(struct connection *connection, SMFICTX *context, const char *sender);

/* macros_arrived. After a loss, the connection's messages are deferred. Takes NULL. */
void connection_check_macros(struct connection *connection, SMFICTX *context, int step);

/* Does nothing between messages. */
void connection_drop_message(struct connection *connection);

#endif
