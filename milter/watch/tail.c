#include "watch/tail.h"

#include "trace/log/source.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

enum {
    READ_SIZE = 64 * 1024,
    OVERLAP = 256
};

bool tail_open(struct tail *tail, const char *path)
{
    *tail = (struct tail){0};
    tail->fd = strcmp(path, "-") == 0 ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                      : open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return tail->fd >= 0 && fstat(tail->fd, &tail->file) == 0;
}

/* By content, since a file that logrotate has truncated may be back at its old size already. */
static bool was_truncated(const struct tail *tail)
{
    char now[OVERLAP];
    size_t len = tail->unread.len < sizeof now ? tail->unread.len : sizeof now;
    return S_ISREG(tail->file.st_mode) && len &&
           (pread(tail->fd, now, len, tail->offset - (off_t)len) != (ssize_t)len ||
            memcmp(now, tail->unread.data + tail->unread.len - len, len) != 0);
}

static void drop_what_was_read(struct tail *tail)
{
    struct buf *unread = &tail->unread;
    if (unread->len - tail->at > SOURCE_LINE_MAX) {
        tail->overlong = true;
        tail->at = unread->len;
    }
    size_t dropped = tail->at > OVERLAP ? tail->at - OVERLAP : 0;
    if (dropped)
        memmove(unread->data, unread->data + dropped, unread->len - dropped);
    buf_truncate(unread, unread->len - dropped);
    tail->at -= dropped;
}

static bool read_more(struct tail *tail)
{
    drop_what_was_read(tail);
    if (was_truncated(tail)) {
        buf_truncate(&tail->unread, 0);
        tail->offset = 0;
        tail->at = 0;
        tail->overlong = false;
    }
    char *room = buf_reserve(&tail->unread, READ_SIZE);
    if (!room || poll(&(struct pollfd){.fd = tail->fd, .events = POLLIN}, 1, 0) != 1)
        return false;
    ssize_t len = S_ISREG(tail->file.st_mode) ? pread(tail->fd, room, READ_SIZE, tail->offset)
                                              : read(tail->fd, room, READ_SIZE);
    if (len <= 0)
        return false;
    buf_commit(&tail->unread, (size_t)len);
    tail->offset += len;
    tail->parser.stamps.written = time(NULL);
    return true;
}

bool tail_next(struct tail *tail, struct log_record *record)
{
    do {
        struct span rest = span_skip(buf_span(&tail->unread), tail->at), line;
        while (span_cut(&rest, '\n', &line)) {
            bool whole = !tail->overlong;
            tail->at += line.len + 1;
            tail->overlong = false;
            if (whole && line_parse(&tail->parser, line, record))
                return true;
        }
    } while (read_more(tail));
    return false;
}

bool tail_failed(const struct tail *tail)
{
    return tail->unread.failed || line_parser_failed(&tail->parser);
}

void tail_close(struct tail *tail)
{
    close(tail->fd);
    buf_free(&tail->unread);
    line_parser_free(&tail->parser);
}
