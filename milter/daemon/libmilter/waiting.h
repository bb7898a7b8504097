/* What a callback owes to others while it waits for DNS.
 *
 * libmilter's pool queues any number of connections behind one idle worker, and starts no other
 * when that one blocks. It does start one for a new connection, and a worker empties the queue
 * before it rests. So a callback that has waited 10 ms connects to our own socket. From then on it
 * reports progress each second, since Sendmail gives up after 10 silent ones. */
#ifndef DAEMON_LIBMILTER_WAITING_H
#define DAEMON_LIBMILTER_WAITING_H

#include "daemon/libmilter/socket.h"

/* First thing in each callback. `awaited` is NULL unless the MTA waits for its reply. */
void waiting_allow(SMFICTX *awaited);

#endif
