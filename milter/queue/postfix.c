/* Postfix's queue. A file is a series of records: a type, a length in groups of seven bits, the
 * data. Milters' edits are reached through pointer records. This format dates from Postfix 2.3. */
#include "queue/spool.h"
#include "util/child.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    RECORD_MAX = 1024 * 1024,
    JUMPS_MAX = 10000,
    SINGLE_FLUSHES_MAX = 200
};

static bool locate(struct arena *arena, struct strings *directories, struct error *error)
{
    static const char *const argv[] = {"postconf", "-xh", "queue_directory", NULL};
    /* In the order in which mail moves, so that a search seldom misses what moves meanwhile. */
    static const char *const queues[] = {"incoming", "active", "deferred", "hold"};
    struct child child;
    struct buf output = {0};
    if (!child_start(&child, argv, (struct span){0}, SPOOL_COMMAND_MS, error))
        return errno == ENOENT;
    bool done = child_finish(&child, &output, error);
    struct span rest = buf_span(&output), line;
    while (done && rest.len) { /* it may have warnings too */
        span_cut(&rest, '\n', &line);
        for (size_t i = 0; span_starts(line, "/") && i < ARRAY_LEN(queues); i++)
            strings_add(directories, arena,
                        arena_printf(arena, "%.*s/%s", SPAN_ARG(line), queues[i]));
    }
    arena->failed |= output.failed;
    buf_free(&output);
    return done;
}

static bool identify(struct queued *message, mode_t mode)
{
    const char *name = strrchr(message->path, '/');
    struct span directory = {message->path, (size_t)(name - message->path)};
    while (directory.len > 2 && directory.p[directory.len - 2] == '/') /* as in deferred/4/A */
        directory.len -= 2;
    message->id = name + 1;
    message->held = directory.len >= 5 && span_is(span_skip(directory, directory.len - 5), "/hold");
    return mode & S_IXUSR; /* cleanup sets it when the file is whole */
}

struct records {
    FILE *file;
    struct buf data;
    int jumps;
};

static int read_record(struct records *records)
{
    int type = getc(records->file), byte = 0x80;
    size_t len = 0;
    for (int shift = 0; byte & 0x80; shift += 7) {
        if (shift > 21 || (byte = getc(records->file)) == EOF)
            return EOF;
        len |= (size_t)(byte & 0x7f) << shift;
    }
    buf_truncate(&records->data, 0);
    char *room = len <= RECORD_MAX ? buf_reserve(&records->data, len) : NULL;
    if (!room || fread(room, 1, len, records->file) != len)
        return EOF;
    buf_commit(&records->data, len);
    return type;
}

/* The next record's type, or EOF. */
static int next_record(struct records *records)
{
    int type;
    while ((type = read_record(records)) == 'p' || type == 'w') {
        long offset = type == 'p' ? strtol(buf_str(&records->data), NULL, 10) : 0;
        if (offset && (++records->jumps > JUMPS_MAX || fseek(records->file, offset, SEEK_SET) != 0))
            return EOF;
    }
    return type;
}

/* Reads up to a record of the type `last`. */
static bool read_envelope(struct arena *arena, struct records *records, int last,
                          struct queued *message)
{
    static const char login[] = "sasl_username=";
    for (int type; (type = next_record(records)) != last;) {
        struct span data = buf_span(&records->data);
        if (type == EOF)
            return false;
        if (type == 'T')
            message->arrived = strtol(buf_str(&records->data), NULL, 10);
        else if (type == 'S')
            message->sender = arena_copy(arena, data);
        else if (type == 'R' && message->recipients++ == 0)
            message->recipient = arena_copy(arena, data);
        else if (type == 'A' && span_starts(data, login))
            message->login = arena_copy(arena, span_skip(data, strlen(login)));
    }
    return true;
}

static void read_header(struct records *records, struct buf *header)
{
    for (int type; header->len < SPOOL_HEADER_MAX && !header->failed;) {
        type = next_record(records);
        if ((type != 'N' && type != 'L') || !records->data.len)
            return;
        buf_add_span(header, buf_span(&records->data));
        buf_adds(header, type == 'N' ? "\n" : "");
    }
}

static bool read_file(struct arena *arena, FILE *file, struct queued *message, struct buf *header)
{
    struct records records = {.file = file};
    bool known = next_record(&records) == 'C';
    char *rest;
    unsigned long size = strtoul(buf_str(&records.data), &rest, 10);
    unsigned long start = strtoul(rest, NULL, 10);
    known = known && read_envelope(arena, &records, 'M', message);
    if (known)
        read_header(&records, header);
    /* The recipients of sendmail -t follow the content. */
    if (known && fseek(file, (long)(start + size), SEEK_SET) == 0 && next_record(&records) == 'X')
        read_envelope(arena, &records, 'E', message);
    header->failed |= records.data.failed;
    buf_free(&records.data);
    return known;
}

/* Released mail would wait for the next queue run, as it still does if Postfix is stopped. */
static void deliver_soon(const struct queued *messages, size_t count)
{
    struct error ignored;
    if (count > SINGLE_FLUSHES_MAX) {
        child_run((const char *[]){"postqueue", "-f", NULL}, (struct span){0}, SPOOL_COMMAND_MS,
                  NULL, &ignored);
        return;
    }
    for (size_t i = 0; i < count; i++)
        if (!child_run((const char *[]){"postqueue", "-i", messages[i].id, NULL}, (struct span){0},
                       SPOOL_COMMAND_MS, NULL, &ignored))
            return;
}

static bool change(struct arena *arena, enum queue_action action, const struct queued *messages,
                   size_t count, struct error *error)
{
    static const char *const flags[] = {
        [QUEUE_HOLD] = "-h", [QUEUE_RELEASE] = "-H", [QUEUE_DELETE] = "-d"};
    struct buf ids = {0};
    for (size_t i = 0; i < count; i++)
        buf_addf(&ids, "%s\n", messages[i].id);
    const char *input = arena_take(arena, &ids);
    bool done = input ? child_run((const char *[]){"postsuper", flags[action], "-", NULL},
                                  span_of(input), SPOOL_COMMAND_MS, NULL, error)
                      : error_set(error, "out of memory");
    if (done && action == QUEUE_RELEASE)
        deliver_soon(messages, count);
    return done;
}

const struct spool spool_postfix = {locate, identify, read_file, change};
