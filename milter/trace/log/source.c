#include "trace/log/source.h"

#include "trace/log/unpack.h"

#include <stdlib.h>

enum {
    /* A line costs time however short it is. */
    LINE_WEIGHT = 32
};

struct source {
    struct unpacker *unpacker;
    struct span unread;
    struct buf line; /* one that began in an earlier block */
    bool overlong;   /* its start was dropped */
    uint64_t bytes, lines;
    bool failed;
    struct error error;
};

struct source *source_open(int fd)
{
    struct unpacker *unpacker = unpack_open(fd);
    struct source *source = unpacker ? calloc(1, sizeof *source) : NULL;
    if (source)
        source->unpacker = unpacker;
    else if (unpacker)
        unpack_close(unpacker);
    return source;
}

static const char *foreign_form(struct span start)
{
    if (span_starts(start, "LPKSHHRH"))
        return "it is a journal, which is read only from a file of its own, unpacked";
    if (span_starts(start, "\xff\xfe") || span_starts(start, "\xfe\xff"))
        return "it is UTF-16; pipe it through iconv -f UTF-16 -t UTF-8 into --log -";
    if (start.len && !memchr(start.p, '\n', start.len) && memchr(start.p, '\r', start.len - 1))
        return "its lines end in CR alone; pipe it through tr '\\r' '\\n' into --log -";
    return NULL;
}

static bool is_bomb(struct source *source)
{
    uint64_t weight = source->bytes + source->lines * LINE_WEIGHT;
    return weight > (uint64_t)SOURCE_UNPACKED_MIB << 20 &&
           weight / SOURCE_UNPACKED_RATIO > source_position(source);
}

static bool refill(struct source *source)
{
    if (!unpack_next(source->unpacker, &source->unread, &source->error))
        return false;
    const char *problem = source->bytes ? NULL : foreign_form(source->unread);
    if (problem)
        return error_set(&source->error, "%s", problem);
    source->bytes += source->unread.len;
    if (is_bomb(source))
        return error_set(&source->error,
                         "it unpacks to over %d MiB and over %d times its size, as no real log "
                         "does; to read it anyway, unpack it first",
                         SOURCE_UNPACKED_MIB, SOURCE_UNPACKED_RATIO);
    return !source->line.failed || error_set(&source->error, "out of memory");
}

static void keep(struct source *source, struct span piece)
{
    /* A crash or logrotate's copytruncate leaves a run of NULs, of any length, before a line. */
    bool nuls = source->line.len && !source->line.data[0] &&
                memcmp(source->line.data, source->line.data + 1, source->line.len) == 0;
    if (source->line.len + piece.len > SOURCE_LINE_MAX) {
        source->overlong |= !nuls;
        buf_truncate(&source->line, 0);
    }
    buf_add_span(&source->line, piece);
}

bool source_next(struct source *source, struct span *line)
{
    buf_truncate(&source->line, 0);
    while (!source->failed) {
        if (!source->unread.len)
            source->failed = !refill(source);
        if (source->failed || !source->unread.len)
            break;
        bool ended = span_cut(&source->unread, '\n', line);
        source->lines += ended;
        if (ended && !source->line.len && !source->overlong)
            return true;
        keep(source, *line);
        *line = buf_span(&source->line);
        if (ended && !source->overlong)
            return true;
        if (ended) {
            buf_truncate(&source->line, 0);
            source->overlong = false;
        }
    }
    return false;
}

uint64_t source_position(struct source *source)
{
    return unpack_position(source->unpacker);
}

bool source_close(struct source *source, struct error *error)
{
    bool failed = source->failed;
    if (failed)
        *error = source->error;
    unpack_close(source->unpacker);
    buf_free(&source->line);
    free(source);
    return !failed;
}
