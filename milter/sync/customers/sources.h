/* The customers as the database and Postfix's tables have them now. */
#ifndef SYNC_CUSTOMERS_SOURCES_H
#define SYNC_CUSTOMERS_SOURCES_H

#include "config/config.h"

#include <sysexits.h>

/* Adds the text of a customer table. Returns EX_OK, or after adding errors the exit code:
 * EX_TEMPFAIL if the database is down, EX_DATAERR for a bad row. */
int sources_read(const struct config *config, struct buf *table, struct problems *problems);

#endif
