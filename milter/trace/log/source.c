#include "trace/log/source.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

struct source {
    gzFile file;
    const char *problem;
    bool started, ended;
    bool overlong; /* the start of the current line was dropped */
    struct span unread;
    char data[SOURCE_LINE_MAX];
};

struct source *source_open(int fd)
{
    struct source *source = calloc(1, sizeof *source);
    if (source && (source->file = gzdopen(fd, "rb"))) {
        gzbuffer(source->file, 64 * 1024);
        return source;
    }
    free(source);
    close(fd);
    return NULL;
}

static const char *foreign_form(struct span start)
{
    static const struct {
        const char *magic, *problem;
    } forms[] = {
        {"\xfd\x37zXZ", "it is packed with xz; pipe it through xzcat into --log -"},
        {"\x28\xb5\x2f\xfd", "it is packed with zstd; pipe it through zstdcat into --log -"},
        {"BZh", "it is packed with bzip2; pipe it through bzcat into --log -"},
        {"PK\x03\x04", "it is a zip archive; pipe it through unzip -p into --log -"},
        {"LPKSHHRH", "it is a journal; pipe journalctl --file into --log -"},
        {"\xff\xfe", "it is UTF-16; pipe it through iconv -f UTF-16 -t UTF-8 into --log -"},
        {"\xfe\xff", "it is UTF-16; pipe it through iconv -f UTF-16 -t UTF-8 into --log -"},
    };
    for (size_t i = 0; i < ARRAY_LEN(forms); i++)
        if (span_starts(start, forms[i].magic))
            return forms[i].problem;
    if (start.len && !memchr(start.p, '\n', start.len) && memchr(start.p, '\r', start.len - 1))
        return "its lines end in CR alone; pipe it through tr '\\r' '\\n' into --log -";
    return NULL;
}

static void note_end(struct source *source)
{
    int number = errno;
    int status;
    gzerror(source->file, &status);
    source->ended = true;
    if (status == Z_ERRNO)
        source->problem = strerror(number);
    else if (status != Z_OK)
        source->problem =
            status == Z_MEM_ERROR ? "out of memory" : "its gzip data is damaged or cut short";
}

static void refill(struct source *source)
{
    if (source->unread.len == sizeof source->data) {
        source->overlong = true;
        source->unread.len = 0;
    }
    size_t kept = source->unread.len;
    if (kept)
        memmove(source->data, source->unread.p, kept);
    int got = gzread(source->file, source->data + kept, (unsigned)(sizeof source->data - kept));
    if (got <= 0)
        note_end(source);
    source->unread = (struct span){source->data, kept + (size_t)(got > 0 ? got : 0)};
    if (!source->started && !source->problem)
        source->problem = foreign_form(source->unread);
    source->started = true;
}

static struct span tidy(struct span line)
{
    if (span_starts(line, "\xef\xbb\xbf"))
        line = span_skip(line, 3);
    while (line.len && line.p[line.len - 1] == '\r')
        line.len--;
    return line;
}

bool source_next(struct source *source, struct span *line)
{
    while (!source->problem) {
        /* A crash or logrotate's copytruncate leaves a run of NULs before a line. */
        while (source->unread.len && !source->unread.p[0])
            source->unread = span_skip(source->unread, 1);
        struct span rest = source->unread;
        if (span_cut(&rest, '\n', line) || (source->ended && line->len)) {
            bool whole = !source->overlong;
            source->unread = rest;
            source->overlong = false;
            *line = tidy(*line);
            if (whole)
                return true;
        } else if (source->ended) {
            break;
        } else {
            refill(source);
        }
    }
    return false;
}

uint64_t source_position(struct source *source)
{
    z_off_t offset = gzoffset(source->file);
    return offset > 0 ? (uint64_t)offset : 0;
}

bool source_close(struct source *source, struct error *error)
{
    const char *problem = source->problem;
    gzclose(source->file);
    free(source);
    return !problem || error_set(error, "%s", problem);
}
