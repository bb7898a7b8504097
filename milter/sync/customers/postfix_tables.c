#include "sync/customers/postfix_tables.h"

#include "sync/postfix_file.h"
#include "util/file.h"

enum {
    FILE_MAX = 256 << 20
};

static bool has(struct span text, char c)
{
    return text.len && memchr(text.p, c, text.len);
}

/* A key without "@" is a virtual alias domain, or else a user of this machine, as in
 * `first.last someone@else.example`. Only the value tells them apart. */
static void add_virtual(struct accounts *accounts, struct span key, struct span value,
                        const char *origin)
{
    if (has(key, '@'))
        accounts_add_alias(accounts, key, value, origin);
    else if (has(key, '.') && !has(value, '@'))
        accounts_add_domain(accounts, key, origin);
}

static void add_owners(struct accounts *accounts, struct span key, struct span value,
                       const char *origin)
{
    const char *at = memrchr(key.p, '@', key.len);
    for (struct span login; at && (login = postfix_take_item(&value)).len;)
        accounts_add_login(accounts, span_skip(key, (size_t)(at + 1 - key.p)), login, origin);
}

void postfix_tables_parse(struct accounts *accounts, bool logins, const char *path,
                          struct span text)
{
    struct postfix_lines lines = {.rest = text};
    while (postfix_next_line(&lines)) {
        struct span value = buf_span(&lines.text);
        struct span key = postfix_take_item(&value);
        const char *origin = arena_printf(accounts->arena, "%s:%zu", path, lines.number);
        if (!origin)
            break;
        if (!key.len || !span_trim(value).len || has(buf_span(&lines.text), '\0') ||
            has(buf_span(&lines.text), '\r'))
            problems_error(accounts->problems, "%s: the line is not: ADDRESS VALUE", origin);
        else
            (logins ? add_owners : add_virtual)(accounts, key, value, origin);
    }
    accounts->arena->failed |= lines.text.failed;
    buf_free(&lines.text);
}

/* Without the type that main.cf writes before it. NULL if that type has no list of keys. */
static const char *path_of(const char *table)
{
    static const char *const types[] = {"hash:", "btree:", "lmdb:", "cdb:", "dbm:", "texthash:"};
    table += span_starts(span_of(table), "proxy:") ? 6 : 0;
    for (size_t i = 0; i < ARRAY_LEN(types); i++)
        if (span_starts(span_of(table), types[i]))
            return table + strlen(types[i]);
    return table[strcspn(table, ":/")] == ':' ? NULL : table;
}

static int read_table(struct accounts *accounts, bool logins, const char *table,
                      const char *directory, struct error *error)
{
    const char *path = path_of(table);
    struct buf text = {0};
    if (!path) {
        error_set(error,
                  "%s cannot be listed; name a hash: table's text file, or for SQL use "
                  "sync.database",
                  table);
        return EX_CONFIG;
    }
    if (path[0] != '/' && !(path = arena_printf(accounts->arena, "%s/%s", directory, path)))
        return EX_OSERR;
    bool ok = file_read_text(path, FILE_MAX, &text, error);
    if (ok)
        postfix_tables_parse(accounts, logins, path, buf_span(&text));
    buf_free(&text);
    return ok ? EX_OK : EX_NOINPUT;
}

int postfix_tables_read(struct accounts *accounts, const char *directory, struct error *error)
{
    const struct sync_settings *sync = &accounts->config->sync;
    int code = EX_OK;
    for (size_t i = 0; code == EX_OK && i < sync->virtual_maps.count; i++)
        code = read_table(accounts, false, sync->virtual_maps.items[i], directory, error);
    for (size_t i = 0; code == EX_OK && i < sync->sender_login_maps.count; i++)
        code = read_table(accounts, true, sync->sender_login_maps.items[i], directory, error);
    return code;
}
