/* Hands the engine's outcome to the MTA, and logs it. */
#ifndef DAEMON_VERDICT_H
#define DAEMON_VERDICT_H

#include "daemon/connection.h"

sfsistat verdict_refuse_recipient(SMFICTX *context, const struct outcome *refusal);

/* At the end of the message. */
sfsistat verdict_deliver(const struct connection *connection, SMFICTX *context);

#endif
