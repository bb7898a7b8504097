#include "cli/opendkim/dataset.h"

#include "cli/opendkim/dsn.h"
#include "util/file.h"

enum {
    FILE_MAX = 256 * 1024 * 1024
};

static void add_item(struct arena *arena, struct dataset *set, struct span key, struct span value,
                     const char *origin)
{
    struct dataset_item item = {arena_copy(arena, key), arena_copy(arena, value), origin};
    if (!item.key || !item.value || !origin)
        return;
    struct dataset_item *items = arena_grow(arena, set->items, set->count, sizeof *items);
    if (!items)
        return;
    items[set->count++] = item;
    set->items = items;
}

static void read_list(struct arena *arena, struct span text, const char *origin,
                      struct dataset *set)
{
    while (text.len) {
        struct span value;
        struct span key;
        span_cut(&text, ',', &value);
        span_cut(&value, '=', &key);
        if (span_trim(key).len)
            add_item(arena, set, span_trim(key), span_trim(value), origin);
    }
}

static bool read_file(struct import *import, const struct parameter *parameter, const char *path,
                      struct dataset *set)
{
    struct buf content = {0};
    struct error error;
    bool ok = file_read_text(path, FILE_MAX, &content, &error);
    struct span text = buf_span(&content);
    struct span key;
    struct span value;
    unsigned line = 0;
    while (ok && import_next_line(&text, &line, &key, &value))
        add_item(import->arena, set, key, value, arena_printf(import->arena, "%s:%u", path, line));
    if (!ok)
        import_note(import, NOTE_NOT_CARRIED, "%s: %s: %s", parameter->origin, parameter->name,
                    error.text);
    buf_free(&content);
    return ok;
}

/* A key in a file's line is bare base64. In a database it is usually PEM. */
static void add_without_armour(struct buf *out, struct span cell)
{
    bool armoured = span_starts(cell, "-----BEGIN ");
    for (struct span line; armoured && cell.len;) {
        span_cut(&cell, '\n', &line);
        if (!span_starts(line, "-----"))
            buf_add_span(out, span_trim(line));
    }
    buf_add_span(out, cell);
}

/* Several data columns read as a file's fields do. */
static bool read_sql(struct import *import, const struct parameter *parameter, struct span dsn,
                     struct dataset *set)
{
    struct sql_result rows;
    struct error error;
    if (!dsn_read(import->arena, dsn, &rows, &error)) {
        import_note(import, NOTE_NOT_CARRIED, "%s: %s is a database that cannot be read: %s",
                    parameter->origin, parameter->name, error.text);
        return false;
    }
    for (size_t row = 0; row < sql_rows(&rows); row++) {
        const struct span *cells = sql_row(&rows, row);
        struct buf value = {0};
        for (size_t i = 1; i < rows.columns.count; i++) {
            buf_adds(&value, i > 1 ? ":" : "");
            add_without_armour(&value, span_trim(cells[i]));
        }
        add_item(import->arena, set, span_trim(cells[0]),
                 span_of(arena_take(import->arena, &value)),
                 arena_printf(import->arena, "%s: row %zu", parameter->origin, row + 1));
    }
    import_note(import, NOTE_TO_DO,
                "%s: %s was read from the database as it is now; `relayflow sync` can follow new "
                "domains there, and make their keys",
                parameter->origin, parameter->name);
    return true;
}

static bool is_database(struct span text)
{
    static const char *const prefixes[] = {
        "db:", "ldap:", "ldaps:", "ldapi:", "lua:", "memcache:", "erlang:", "mdb:", "socket:"};
    for (size_t i = 0; i < ARRAY_LEN(prefixes); i++)
        if (span_starts_nocase(text, prefixes[i]))
            return true;
    return text.len > 3 && span_is(span_skip(text, text.len - 3), ".db");
}

bool dataset_read(struct import *import, const struct parameter *parameter, struct dataset *set)
{
    *set = (struct dataset){0};
    if (!parameter)
        return false;
    struct span text = span_of(parameter->value);
    set->patterns = span_starts_nocase(text, "refile:");
    if (set->patterns || span_starts_nocase(text, "file:"))
        return read_file(import, parameter, import_path(import, strchr(text.p, ':') + 1), set);
    if (span_starts_nocase(text, "dsn:"))
        return read_sql(import, parameter, span_skip(text, 4), set);
    if (is_database(text)) {
        import_note(import, NOTE_NOT_CARRIED,
                    "%s: %s is a database or a script; export it to a text file, name that with "
                    "file:, and import again",
                    parameter->origin, parameter->name);
        return false;
    }
    if (span_starts(text, "/"))
        return read_file(import, parameter, parameter->value, set);
    read_list(import->arena, span_skip(text, span_starts_nocase(text, "csl:") ? 4 : 0),
              parameter->origin, set);
    return true;
}
