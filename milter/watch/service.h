/* `relayflow watch` as it runs day and night. */
#ifndef WATCH_SERVICE_H
#define WATCH_SERVICE_H

#include "config/config.h"

/* Follows the logs (as in follower_open) until SIGTERM or SIGINT, and reads the settings again on
 * SIGHUP. Logs what it does. Whatever makes it return false, a new start catches up. */
bool watch_service_run(struct config *config, const struct strings *logs, struct error *error);

#endif
