#include "cli/opendkim/dataset.h"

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

static bool is_database(struct span text)
{
    static const char *const prefixes[] = {"db:",  "dsn:",      "ldap:",   "ldaps:", "ldapi:",
                                           "lua:", "memcache:", "erlang:", "mdb:",   "socket:"};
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
