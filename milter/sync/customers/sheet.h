/* A customer table in the making. Rows come in any order, and go out sorted and without repeats, so
 * the same customers always give the same bytes.
 *
 * Start from {.arena = ...}, which lack of memory fails. */
#ifndef SYNC_CUSTOMERS_SHEET_H
#define SYNC_CUSTOMERS_SHEET_H

#include "config/problems.h"
#include "sync/sql/sql.h"

struct sheet {
    struct arena *arena;
    struct strings columns; /* the first is the domain */
    struct strings rows;
};

/* A query's rows, before any other. A column that is named in the singular holds one value,
 * whatever its characters. Columns that are no customer setting are left out: they may hold
 * passwords. */
void sheet_add_result(struct sheet *sheet, const struct sql_result *result,
                      struct problems *problems);

/* Those that it lacks. `names` ends with NULL. */
void sheet_add_columns(struct sheet *sheet, const char *const *names);

/* A row with one value in the column of that name, or with the domain alone if that is NULL. False
 * if a table cannot hold the value. */
bool sheet_add(struct sheet *sheet, const char *domain, const char *column, const char *value);

void sheet_format(struct sheet *sheet, struct buf *out);

#endif
