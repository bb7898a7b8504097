#include "config/source.h"

#include "config/scan.h"
#include "util/file.h"

enum {
    FILE_MAX = 256 << 20,
    DEPTH_MAX = 10,
    DEPTH_NAMED = 2 /* more @include lines would crowd the cause out of an error */
};

/* Lines that follow each other in one file. */
struct stretch {
    unsigned start; /* in the whole text */
    struct place place;
};

static void start_stretch(struct source *source, struct place place)
{
    struct stretch *added = ARENA_PUSH(&source->arena, source->stretches, source->count);
    if (added)
        *added = (struct stretch){source->lines + 1, place};
}

static bool is_include(struct span line)
{
    return span_starts(span_trim(line), "@include");
}

/* Takes `@include "NAME"` from the start of the line. NAME may hold \" and \\ as escapes. */
static bool take_include(struct span *line, struct buf *name)
{
    struct span rest = span_trim(span_skip(span_trim(*line), strlen("@include")));
    if (!span_take_char(&rest, '"'))
        return false;
    for (; rest.len && rest.p[0] != '"'; rest = span_skip(rest, 1)) {
        if (span_starts(rest, "\\\"") || span_starts(rest, "\\\\"))
            rest = span_skip(rest, 1);
        buf_addc(name, rest.p[0]);
    }
    *line = span_skip(rest, span_starts(rest, "\";") ? 2 : 1);
    return rest.len > 0;
}

static bool add_file(struct source *source, const char *path, const char *directory, int depth,
                     struct error *error);

/* Leaves the rest of the line, in which libconfig must not find another @include. */
static bool add_include(struct source *source, struct span *line, const char *directory, int depth,
                        struct error *error)
{
    struct buf name = {0};
    bool well_formed = take_include(line, &name) && !is_include(*line);
    const char *path = arena_take(&source->arena, &name);
    if (path && path[0] != '/')
        path = arena_printf(&source->arena, "%s/%s", directory, path);
    if (!well_formed)
        return error_set(error, "write @include \"FILE\" on a line of its own");
    if (depth == DEPTH_MAX)
        return error_set(error, "@include goes %d files deep; does one include itself?", depth);
    return path ? add_file(source, path, directory, depth + 1, error)
                : error_set(error, "out of memory");
}

/* libconfig would take the text to end where the string or comment starts. */
static bool check_closed(const struct scan *scan, const char *path, struct error *error)
{
    return scan->state == SCAN_PLAIN ||
           error_set(error, "%s:%u: %s", path, scan->open_since,
                     scan->state == SCAN_STRING ? "a string is not closed; add the missing \""
                                                : "a comment is not closed; add the missing */");
}

static bool add_file(struct source *source, const char *path, const char *directory, int depth,
                     struct error *error)
{
    struct buf text = {0};
    bool ok = file_read_text(path, FILE_MAX, &text, error);
    if (ok && strlen(buf_str(&text)) != text.len)
        ok = error_set(error, "%s is not a text file", path);
    char line_end = strchr(buf_str(&text), '\n') ? '\n' : '\r';
    struct scan scan = {0};
    struct span rest = buf_span(&text);
    start_stretch(source, (struct place){path, 1});
    for (unsigned number = 1; ok && rest.len; number++) {
        struct span line;
        span_cut(&rest, line_end, &line);
        if (scan.state == SCAN_PLAIN && is_include(line)) {
            ok = add_include(source, &line, directory, depth, error);
            if (!ok && depth < DEPTH_NAMED)
                error_prefix(error, "%s:%u: ", path, number);
            start_stretch(source, (struct place){path, number});
        }
        scan_line(&scan, line, number);
        buf_add_span(&source->text, line);
        buf_addc(&source->text, '\n');
        source->lines++;
    }
    buf_wipe(&text);
    if (scan.joined && !source->joined.line)
        source->joined = (struct place){path, scan.joined};
    return ok && check_closed(&scan, path, error);
}

bool source_read(struct source *source, const char *path, const char *directory,
                 struct error *error)
{
    return add_file(source, path, directory, 0, error) &&
           ((!source->text.failed && !source->arena.failed) || error_set(error, "out of memory"));
}

struct place source_place(const struct source *source, unsigned line)
{
    size_t low = 0;
    for (size_t high = source->count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        *(source->stretches[middle].start <= line ? &low : &high) = middle;
    }
    const struct stretch *stretch = &source->stretches[low];
    return (struct place){stretch->place.file, stretch->place.line + line - stretch->start};
}

void source_free(struct source *source)
{
    buf_wipe(&source->text);
    arena_free(&source->arena);
}
