/* sync.virtual_maps and sync.sender_login_maps: the text files behind Postfix's tables. */
#ifndef SYNC_CUSTOMERS_POSTFIX_TABLES_H
#define SYNC_CUSTOMERS_POSTFIX_TABLES_H

#include "sync/customers/accounts.h"

/* Relative paths start at `directory`. Returns EX_OK, or the exit code for a table that cannot be
 * read. Bad lines go to the accounts' problems. */
int postfix_tables_read(struct accounts *accounts, const char *directory, struct error *error);

/* One table in memory. */
void postfix_tables_parse(struct accounts *accounts, bool logins, const char *path,
                          struct span text);

#endif
