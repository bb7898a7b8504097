/* Bringing customers_file up to date. It is replaced only by a whole table that the daemon would
 * load; whatever goes wrong, the last good one stays. */
#ifndef SYNC_CUSTOMERS_REFRESH_H
#define SYNC_CUSTOMERS_REFRESH_H

#include "sync/run.h"

/* Returns the configuration with the table that is then in force and CONFIG_KEY_NAMES, or NULL if
 * there is no sound one. The journal says what happened. */
struct config *customers_refresh(struct sync_run *run);

#endif
