/* libmilter's sockets, with the care that it does not give them. That for TCP is only for speed. */
#ifndef DAEMON_LIBMILTER_SOCKET_H
#define DAEMON_LIBMILTER_SOCKET_H

#include "util/endpoint.h"

#include <libmilter/mfapi.h>

/* After smfi_register. */
bool milter_socket_open(const struct endpoint *endpoint, const struct endpoint_access *access,
                        struct error *error);

/* Connects to it and hangs up, without waiting. A failure passes in silence. */
void milter_socket_knock(void);

/* The descriptor of a connection over TCP; -1 for a unix socket, or if it cannot be found. */
int milter_socket_tcp(SMFICTX *context);

/* For a step that gets no reply. An MTA may hold back its next packet until this one is
 * acknowledged, which the kernel would put off for 40 ms. Does nothing for -1. */
void milter_socket_acknowledge(int fd);

#endif
