/* One open log file that grows, and may be truncated. */
#ifndef WATCH_TAIL_H
#define WATCH_TAIL_H

#include "trace/log/line.h"

#include <sys/stat.h>

struct tail {
    int fd;
    struct stat file;
    off_t offset;
    struct buf unread; /* from `at` on; what stands before that has been read */
    size_t at;
    bool overlong; /* the rest of this line is passed over */
    struct line_parser parser;
};

/* False with errno set. "-" is standard input. */
bool tail_open(struct tail *tail, const char *path);

/* The next whole line's record, valid until the next call. False if there is none for now. */
bool tail_next(struct tail *tail, struct log_record *record);

bool tail_failed(const struct tail *tail);
void tail_close(struct tail *tail);

#endif
