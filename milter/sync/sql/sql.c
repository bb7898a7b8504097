#include "sync/sql/driver.h"

void sql_add_column(struct sql_result *result, const char *name)
{
    strings_add(&result->columns, result->arena, arena_copy(result->arena, span_of(name)));
}

void sql_add_cell(struct sql_result *result, const char *text, size_t len)
{
    struct span *cells = arena_grow(result->arena, result->cells, result->count, sizeof *cells);
    const char *copy = len ? arena_copy(result->arena, (struct span){text, len}) : "";
    if (!cells || !copy)
        return;
    cells[result->count++] = (struct span){copy, len};
    result->cells = cells;
}

int sql_fail(struct error *error, bool temporary, const char *message)
{
    error_set(error, "%.*s", (int)strcspn(message, "\n"), message);
    return temporary ? EX_TEMPFAIL : EX_CONFIG;
}

static int open_host(struct sql *sql, const struct sql_address *address, const char *host,
                     struct error *error)
{
    struct arena arena = {0};
    int code = sql->driver->open(address, host, &sql->connection, error);
    for (const char *const *each = sql->driver->begin; code == EX_OK && *each; each++)
        code = sql->driver->query(sql->connection, *each, &(struct sql_result){.arena = &arena},
                                  error);
    arena_free(&arena);
    return code;
}

int sql_open(struct sql *sql, const struct sql_address *address, struct error *error)
{
    static const struct sql_driver *const drivers[] = {
        [SQL_SQLITE] = &sql_sqlite, [SQL_POSTGRESQL] = &sql_postgresql, [SQL_MYSQL] = &sql_mysql};
    int code = EX_TEMPFAIL;
    *sql = (struct sql){.driver = drivers[address->kind]};
    for (size_t i = 0; code == EX_TEMPFAIL && i < address->hosts.count; i++) {
        sql_close(sql);
        code = open_host(sql, address, address->hosts.items[i], error);
    }
    if (code != EX_OK)
        error_prefix(error, "%s: ", sql->driver->name);
    return code;
}

void sql_close(struct sql *sql)
{
    if (sql->connection)
        sql->driver->close(sql->connection);
    sql->connection = NULL;
}

int sql_query(struct sql *sql, struct arena *arena, const char *query, struct sql_result *result,
              struct error *error)
{
    *result = (struct sql_result){.arena = arena};
    int code = sql->driver->query(sql->connection, query, result, error);
    if (code == EX_OK && arena->failed)
        code = sql_fail(error, true, "out of memory");
    if (code != EX_OK)
        error_prefix(error, "%s: ", sql->driver->name);
    return code;
}
