#include "cli/opendkim/dsn.h"

/* "=2F" stands for "/", and so on. NULL if the text is empty. */
static const char *decode(struct arena *arena, struct span text)
{
    struct buf plain = {0};
    while (text.len) {
        int byte = span_hex_escape(text, '=');
        buf_addc(&plain, (char)(byte > 0 ? byte : text.p[0]));
        text = span_skip(text, byte > 0 ? 3 : 1);
    }
    return plain.len || plain.failed ? arena_take(arena, &plain) : NULL;
}

/* span_cut at the last `separator`. If there is none, nothing changes. */
static bool cut_at_last(struct span *rest, char separator, struct span *before)
{
    const char *at = rest->len ? memrchr(rest->p, separator, rest->len) : NULL;
    if (!at)
        return false;
    *before = (struct span){rest->p, (size_t)(at - rest->p)};
    *rest = span_skip(*rest, before->len + 1);
    return true;
}

static const char *option(struct arena *arena, struct span options, const char *name)
{
    while (options.len) {
        struct span value;
        struct span key;
        span_cut(&options, '?', &value);
        if (span_cut(&value, '=', &key) && span_is_nocase(key, name))
            return strcmp(name, "filter") == 0 ? decode(arena, value) : arena_copy(arena, value);
    }
    return NULL;
}

static const char *make_query(struct arena *arena, struct span options)
{
    const char *table = option(arena, options, "table");
    const char *key = option(arena, options, "keycol");
    const char *data = option(arena, options, "datacol");
    const char *filter = option(arena, options, "filter");
    return table && key ? arena_printf(arena, "SELECT %s%s%s FROM %s%s%s", key, data ? ", " : "",
                                       data ? data : "", table, filter ? " WHERE " : "",
                                       filter ? filter : "")
                        : NULL;
}

/* For SQLite the host is the file's directory. */
static void read_place(struct arena *arena, struct span place, struct sql_address *address)
{
    struct span login = {0};
    struct span user;
    struct span host = {0};
    struct span port = {0};
    cut_at_last(&place, '@', &login);
    span_cut(&login, ':', &user);
    cut_at_last(&place, '/', &host);
    cut_at_last(&host, '+', &port);
    const char *where = decode(arena, host);
    address->user = decode(arena, user);
    address->password = decode(arena, login);
    address->name = decode(arena, place);
    if (address->kind == SQL_SQLITE && where && address->name)
        address->name = arena_printf(arena, "%s/%s", where, address->name);
    if (where && port.len && where[0] != '/')
        where = arena_printf(arena, "[%s]:%.*s", where, SPAN_ARG(port));
    strings_add(&address->hosts, arena, where ? where : "");
}

bool dsn_parse(struct arena *arena, struct span text, struct sql_address *address,
               const char **query, struct error *error)
{
    struct span backend;
    struct span place = {0};
    *address = (struct sql_address){0};
    *query = NULL;
    if (!span_cut_at(&text, "://", &backend) || !sql_kind_of(backend, &address->kind))
        return error_set(error, "its backend is not mysql, pgsql or sqlite3");
    if (cut_at_last(&text, '/', &place)) {
        read_place(arena, place, address);
        *query = make_query(arena, text);
    }
    return (*query && address->name && !arena->failed) ||
           error_set(error, "it does not end with /DATABASE/table=NAME?keycol=NAME");
}

bool dsn_read(struct arena *arena, struct span text, struct sql_result *rows, struct error *error)
{
    struct sql_address address;
    struct sql sql;
    const char *query;
    if (!dsn_parse(arena, text, &address, &query, error))
        return false;
    bool ok = sql_open(&sql, &address, error) == EX_OK &&
              sql_query(&sql, arena, query, rows, error) == EX_OK;
    sql_close(&sql);
    return ok;
}
