/* What an MTA needs to use the daemon: a socket that it can reach, and lines for its settings.
 * Lack of memory sets arena->failed. */
#ifndef CLI_SETUP_MTA_LINES_H
#define CLI_SETUP_MTA_LINES_H

#include "util/endpoint.h"
#include "util/strings.h"

#define POSTFIX_QUEUE "/var/spool/postfix"

/* A unix socket for the MTA that is installed, if `system` says that root sets up the machine's own
 * service. Else a loopback port, which any MTA reaches from any chroot. */
const char *mta_default_socket(bool system);

/* Whether this machine has Sendmail, and no Postfix. */
bool mta_is_sendmail(void);

/* As smtpd_milters names the socket: from the queue directory, which is the chroot, if it is in
 * there. Never NULL. */
const char *mta_postfix_address(struct arena *arena, const struct endpoint *socket,
                                const char *queue);

/* The texts that are not NULL. */
struct strings mta_lines_of(struct arena *arena, const char *const *texts, size_t count);

/* Those of contrib/sendmail/relayflow.mc. */
struct strings mta_sendmail_lines(struct arena *arena, const struct endpoint *socket);

#endif
