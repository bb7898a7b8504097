/* sync.schema = "postfixadmin": the active rows of its tables. */
#ifndef SYNC_CUSTOMERS_POSTFIXADMIN_H
#define SYNC_CUSTOMERS_POSTFIXADMIN_H

#include "sync/customers/accounts.h"

/* Returns as sql_query does. */
int postfixadmin_read(struct sql *sql, struct accounts *accounts, struct error *error);

#endif
