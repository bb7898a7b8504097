/* OpenDKIM's data sets in SQL:
 *
 *     dsn:BACKEND://[USER[:PASSWORD]@][PORT+]HOST/NAME/table=TABLE?keycol=COLUMN?datacol=COLUMN,...
 */
#ifndef CLI_OPENDKIM_DSN_H
#define CLI_OPENDKIM_DSN_H

#include "sync/sql/sql.h"

/* Reads what follows "dsn:". The query gives the key, then each data column. An error never quotes
 * the text, which holds a password. */
bool dsn_parse(struct arena *arena, struct span text, struct sql_address *address,
               const char **query, struct error *error);

/* All rows of the table that the text names. */
bool dsn_read(struct arena *arena, struct span text, struct sql_result *rows, struct error *error);

#endif
