/* The lines of one file or of standard input, plain or gzip, in constant memory. */
#ifndef CLI_LOGS_SOURCE_H
#define CLI_LOGS_SOURCE_H

#include "util/error.h"

/* Longer lines are passed over whole. */
enum {
    SOURCE_LINE_MAX = 256 * 1024
};

struct source;

/* Takes over the descriptor, even if it returns NULL for lack of memory. */
struct source *source_open(int fd);

/* The next line without its end, valid until the next call. False at the end or on a failure. */
bool source_next(struct source *source, struct span *line);

/* How many bytes of the file are used up; 0 for a pipe. */
uint64_t source_position(struct source *source);

/* False if the lines ended early, or if the file is in a form that cannot be read. */
bool source_close(struct source *source, struct error *error);

#endif
