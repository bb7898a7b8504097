/* How a new customer table differs from the one in force. Each configuration has its customers. */
#ifndef SYNC_CUSTOMERS_CHANGES_H
#define SYNC_CUSTOMERS_CHANGES_H

#include "config/config.h"
#include "sync/journal.h"

/* False, with the reason, if so many customers would go that an accident is likely. */
bool changes_are_plausible(const struct config *before, const struct config *after,
                           struct error *error);

/* Notes each customer that comes, goes or changes, and warns where mail gets other identifiers. */
void changes_describe(struct journal *journal, const struct config *before,
                      const struct config *after);

#endif
