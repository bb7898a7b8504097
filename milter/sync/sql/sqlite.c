#include "sync/sql/driver.h"
#include "util/file.h"

#include <sqlite3.h>

static int fail(sqlite3 *db, struct error *error)
{
    int code = sqlite3_errcode(db);
    return sql_fail(error, code != SQLITE_ERROR && code != SQLITE_READONLY, sqlite3_errmsg(db));
}

static int open_file(const struct sql_address *address, const char *host, void **connection,
                     struct error *error)
{
    sqlite3 *db = NULL;
    (void)host;
    if (!address->name)
        return sql_fail(error, false, "the map file has no dbpath");
    int code = sqlite3_open_v2(address->name, &db, SQLITE_OPEN_READONLY, NULL);
    *connection = db;
    if (code != SQLITE_OK) {
        file_explain(error, "open", address->name, sqlite3_system_errno(db));
        return EX_TEMPFAIL;
    }
    sqlite3_busy_timeout(db, SQL_CONNECT_SECONDS * 1000);
    return EX_OK;
}

static int query(void *db, const char *text, struct sql_result *result, struct error *error)
{
    sqlite3_stmt *statement;
    const char *rest;
    if (sqlite3_prepare_v2(db, text, -1, &statement, &rest) != SQLITE_OK)
        return fail(db, error);
    if (!statement || span_trim(span_of(rest)).len) {
        sqlite3_finalize(statement);
        return sql_fail(error, false, "the query must be one statement");
    }
    int columns = sqlite3_column_count(statement);
    int step;
    for (int i = 0; i < columns; i++)
        sql_add_column(result, sqlite3_column_name(statement, i));
    while ((step = sqlite3_step(statement)) == SQLITE_ROW) {
        for (int i = 0; i < columns; i++) {
            const char *cell = (const char *)sqlite3_column_text(statement, i);
            result->arena->failed |= !cell && sqlite3_errcode(db) == SQLITE_NOMEM;
            sql_add_cell(result, cell, cell ? (size_t)sqlite3_column_bytes(statement, i) : 0);
        }
    }
    int code = step == SQLITE_DONE ? EX_OK : fail(db, error);
    sqlite3_finalize(statement);
    return code;
}

static void close_file(void *db)
{
    sqlite3_close(db);
}

const struct sql_driver sql_sqlite = {"SQLite", {"BEGIN"}, open_file, query, close_file};
