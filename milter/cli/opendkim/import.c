#include "cli/opendkim/import.h"

#include "util/file.h"

#include <limits.h>
#include <strings.h>
#include <unistd.h>

enum {
    FILE_MAX = 1024 * 1024,
    INCLUDE_DEPTH_MAX = 5,
    NAME_MAX_LEN = 64
};

void import_note(struct import *import, enum note_kind kind, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    strings_add(&import->notes[kind], import->arena, arena_take(import->arena, &text));
}

void import_add_key(struct import *import, const struct imported_key *key)
{
    struct imported_key *keys =
        arena_grow(import->arena, import->keys, import->key_count, sizeof *keys);
    if (!keys)
        return;
    keys[import->key_count++] = *key;
    import->keys = keys;
}

const char *import_key_name(struct import *import, const struct imported_key *key)
{
    const char *name = arena_printf(import->arena, "%s._domainkey.%s", key->selector,
                                    key->domain ? key->domain : "*");
    return name ? name : "";
}

const char *import_path(struct import *import, const char *path)
{
    while (strncmp(path, "./", 2) == 0)
        path += 2;
    const char *whole =
        path[0] == '/' ? path : arena_printf(import->arena, "%s/%s", import->directory, path);
    return whole ? whole : path;
}

bool import_next_line(struct span *text, unsigned *number, struct span *word, struct span *rest)
{
    while (text->len) {
        struct span line;
        span_cut(text, '\n', rest);
        span_cut(rest, '#', &line);
        line = span_trim(line);
        ++*number;
        *word = (struct span){line.p, 0};
        while (word->len < line.len && !ascii_is_wsp(line.p[word->len]))
            word->len++;
        *rest = span_trim(span_skip(line, word->len));
        if (word->len)
            return true;
    }
    return false;
}

const struct parameter *import_take(struct import *import, const char *name)
{
    const struct parameter *last = NULL;
    for (size_t i = 0; i < import->parameter_count; i++) {
        if (strcasecmp(import->parameters[i].name, name) == 0) {
            import->parameters[i].taken = true;
            last = &import->parameters[i];
        }
    }
    return last;
}

bool import_take_flag(struct import *import, const char *name)
{
    const struct parameter *parameter = import_take(import, name);
    return parameter && strchr("ty1", ascii_lower(parameter->value[0]));
}

static bool is_name(struct span word)
{
    return !word.len || (span_is_word(word, "-") && word.len <= NAME_MAX_LEN);
}

static bool read_file(struct import *import, const char *path, int depth, struct error *error);

static bool add_parameter(struct import *import, struct parameter parameter, int depth,
                          struct error *error)
{
    if (!parameter.name || !parameter.value || !parameter.origin)
        return error_set(error, "out of memory");
    if (strcasecmp(parameter.name, "Include") == 0) {
        if (depth == INCLUDE_DEPTH_MAX)
            return error_set(error, "Include goes more than %d files deep", INCLUDE_DEPTH_MAX);
        return read_file(import, import_path(import, parameter.value), depth + 1, error) ||
               error_prefix(error, "%s: ", parameter.origin);
    }
    struct parameter *all =
        arena_grow(import->arena, import->parameters, import->parameter_count, sizeof *all);
    if (!all)
        return error_set(error, "out of memory");
    all[import->parameter_count++] = parameter;
    import->parameters = all;
    return true;
}

static bool read_file(struct import *import, const char *path, int depth, struct error *error)
{
    struct arena *arena = import->arena;
    struct buf content = {0};
    bool ok = file_read_text(path, FILE_MAX, &content, error);
    struct span text = buf_span(&content);
    struct span name;
    struct span value;
    unsigned line = 0;
    while (ok && import_next_line(&text, &line, &name, &value)) {
        struct parameter parameter = {.name = arena_copy(arena, name),
                                      .value = arena_copy(arena, value),
                                      .origin = arena_printf(arena, "%s:%u", path, line)};
        if (is_name(name) && value.len && value.p[0] && value.p[0] != '=')
            ok = add_parameter(import, parameter, depth, error);
        else
            ok = error_set(error,
                           "%s:%u: this is not a line of opendkim.conf, which is a name, "
                           "white space and a value",
                           path, line);
    }
    buf_free(&content);
    return ok;
}

bool import_read(struct import *import, const char *path, struct error *error)
{
    char here[PATH_MAX];
    const char *directory = arena_copy(import->arena, file_directory(path));
    import->directory = arena_strdup(import->arena, getcwd(here, sizeof here) ? here : ".");
    if (!directory || !import->directory)
        return error_set(error, "out of memory");
    if (strcmp(directory, ".") != 0)
        import->directory = import_path(import, directory);
    if (!read_file(import, path, 0, error))
        return false;
    const struct parameter *base = import_take(import, "BaseDirectory");
    if (base)
        import->directory = import_path(import, base->value);
    return import->parameter_count || error_set(error, "%s holds no settings", path);
}
