/* The milter's socket as an MTA meets it. Nothing here connects, and the socket need not exist. */
#ifndef CLI_SETUP_SOCKET_H
#define CLI_SETUP_SOCKET_H

#include "config/config.h"

/* Whether connecting to `named` reaches the listener on `ours`. A host name is taken to be right.
 */
bool socket_is_same(const struct endpoint *ours, const struct endpoint *named);

/* The path of a unix socket from that directory, symbolic links followed; NULL if it is outside. */
const char *socket_path_from(struct arena *arena, const struct endpoint *socket,
                             const char *directory);

/* Whether the user of that name, from the directory `top`, may use the daemon's socket. True where
 * that cannot be told, as for an unknown user. */
bool socket_admits(const struct config *config, const char *name, const char *top,
                   struct error *error);

#endif
