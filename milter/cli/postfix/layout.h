/* The ways that mail takes through Postfix, and what its version can do. */
#ifndef CLI_POSTFIX_LAYOUT_H
#define CLI_POSTFIX_LAYOUT_H

#include "cli/postfix/postconf.h"

/* The next service after `previous`, which may be NULL, that runs this program; else NULL. */
const struct postfix_service *postfix_next(const struct postconf *postconf, const char *command,
                                           const struct postfix_service *previous);

/* The cleanup service to which this one hands its mail, or NULL. */
const struct postfix_service *postfix_cleanup_of(const struct postconf *postconf,
                                                 const struct postfix_service *service);

/* Whether the service passes its mail to a filter, before the queue or after it. */
bool postfix_has_filter(const struct postconf *postconf, const struct postfix_service *service);

/* Whether it looks like the smtpd to which a filter returns mail. master.cf does not say. */
bool postfix_is_return_port(const struct postconf *postconf, const struct postfix_service *service);
bool postfix_is_loopback_port(const struct postfix_service *service);

/* The users who run content filters that are pipes, and so return mail with sendmail(1). */
struct strings postfix_filter_users(const struct postconf *postconf);

/* Whether mail_version is this release or a later one. */
bool postfix_is_at_least(const struct postconf *postconf, unsigned minor, unsigned patch);

/* The milter_default_action under which mail waits: "shutdown" where Postfix has it, since under
 * "tempfail" a session that outlives a restart of the daemon gets 451 until the client leaves. */
const char *postfix_waiting_action(const struct postconf *postconf);

#endif
