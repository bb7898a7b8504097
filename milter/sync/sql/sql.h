/* Reading from PostgreSQL, MariaDB, MySQL or SQLite, through their own client libraries.
 *
 * All queries of a connection run in one read-only transaction, so they see one moment. A call
 * returns EX_OK, EX_TEMPFAIL if the database is down, busy or silent, or else EX_CONFIG. */
#ifndef SYNC_SQL_SQL_H
#define SYNC_SQL_SQL_H

#include "sync/sql/address.h"

#include <sysexits.h>

/* A whole result. NULL reads as the empty cell; cells are terminated, and may hold NULs. */
struct sql_result {
    struct arena *arena;
    struct strings columns;
    struct span *cells;
    size_t count; /* of cells */
};

static inline size_t sql_rows(const struct sql_result *result)
{
    return result->columns.count ? result->count / result->columns.count : 0;
}

static inline const struct span *sql_row(const struct sql_result *result, size_t row)
{
    return result->cells + row * result->columns.count;
}

struct sql {
    const struct sql_driver *driver;
    void *connection;
};

/* Call sql_close even after a failure. */
int sql_open(struct sql *sql, const struct sql_address *address, struct error *error);
void sql_close(struct sql *sql);

/* One statement. The result lives in the arena. */
int sql_query(struct sql *sql, struct arena *arena, const char *query, struct sql_result *result,
              struct error *error);

#endif
