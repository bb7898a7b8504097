/* What sql.c needs from each client library. Calls return as those of sql.h do. */
#ifndef SYNC_SQL_DRIVER_H
#define SYNC_SQL_DRIVER_H

#include "sync/sql/sql.h"

enum {
    SQL_CONNECT_SECONDS = 10,
    SQL_SILENCE_SECONDS = 60
};

struct sql_driver {
    const char *name;
    const char *begin[3]; /* the statements that start the transaction; ends with NULL */
    /* May set *connection even if it fails. */
    int (*open)(const struct sql_address *address, const char *host, void **connection,
                struct error *error);
    int (*query)(void *connection, const char *query, struct sql_result *result,
                 struct error *error);
    void (*close)(void *connection);
};

extern const struct sql_driver sql_sqlite, sql_postgresql, sql_mysql;

/* Both copy. Lack of memory fails the result's arena. */
void sql_add_column(struct sql_result *result, const char *name);
void sql_add_cell(struct sql_result *result, const char *text, size_t len);

/* Sets the error to the library's message, on one line, and returns the code. */
int sql_fail(struct error *error, bool temporary, const char *message);

#endif
