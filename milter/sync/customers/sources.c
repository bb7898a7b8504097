#include "sync/customers/sources.h"

#include "config/table.h"
#include "sync/customers/accounts.h"
#include "sync/customers/postfix_tables.h"
#include "sync/customers/postfixadmin.h"
#include "util/file.h"

static size_t column_named(const struct sql_result *result, const char *name)
{
    size_t i = 0;
    while (i < result->columns.count && !span_is_nocase(span_of(name), result->columns.items[i]))
        i++;
    return i;
}

/* So that an address in Postfix's tables goes to the customer that the query gives its domain. */
static void note_domains(struct accounts *accounts, const struct sql_result *result)
{
    size_t main = column_named(result, "domain");
    size_t further = column_named(result, "domains");
    for (size_t row = 0; row < sql_rows(result) && !accounts->problems->errors; row++) {
        const struct span *cells = sql_row(result, row);
        struct span domain = span_trim(cells[main]);
        struct span list = further < result->columns.count ? cells[further] : span_of("");
        struct span item;
        accounts_add_domain(accounts, domain, "sync.query");
        for (list = table_open_list(list); table_take_item(&list, &item);)
            accounts_add_alias_domain(accounts, item, domain, false, "sync.query");
    }
}

static bool has_tables(const struct sync_settings *sync)
{
    return sync->virtual_maps.count || sync->sender_login_maps.count;
}

static int read_query(struct sql *sql, struct accounts *accounts, struct sheet *sheet,
                      struct error *error)
{
    const struct sync_settings *sync = &accounts->config->sync;
    struct sql_result result;
    int code = sql_query(sql, sheet->arena, sync->query, &result, error);
    if (code == EX_OK)
        sheet_add_result(sheet, &result, accounts->problems);
    if (code == EX_OK && has_tables(sync))
        note_domains(accounts, &result);
    return code;
}

static int read_database(struct accounts *accounts, struct sheet *sheet, const char *directory,
                         struct error *error)
{
    const struct sync_settings *sync = &accounts->config->sync;
    struct sql_address address;
    struct sql sql;
    if (!sql_address_read(sheet->arena, sync->database, sync->password_file, directory, &address,
                          error)) {
        error_prefix(error, "sync.database: ");
        return EX_CONFIG;
    }
    int code = sql_open(&sql, &address, error);
    if (code == EX_OK)
        code = sync->query ? read_query(&sql, accounts, sheet, error)
                           : postfixadmin_read(&sql, accounts, error);
    sql_close(&sql);
    return code;
}

int sources_read(const struct config *config, struct buf *table, struct problems *problems)
{
    struct arena arena = {0};
    struct sheet sheet = {.arena = &arena};
    struct accounts accounts = {.arena = &arena, .config = config, .problems = problems};
    struct error error = {"out of memory"};
    const char *directory = arena_copy(&arena, file_directory(config->path));
    int code = directory ? EX_OK : EX_OSERR;
    if (code == EX_OK && config->sync.database)
        code = read_database(&accounts, &sheet, directory, &error);
    if (code == EX_OK)
        code = postfix_tables_read(&accounts, directory, &error);
    if (code == EX_OK && (config->sync.schema || has_tables(&config->sync)))
        accounts_write(&accounts, &sheet);
    sheet_format(&sheet, table);
    if (table->failed) {
        error_set(&error, "out of memory");
        code = EX_OSERR;
    }
    accounts_free(&accounts);
    arena_free(&arena);
    if (code != EX_OK)
        problems_error(problems, "%s", error.text);
    return code == EX_OK && problems->errors ? EX_DATAERR : code;
}
