/* The lines of one file or of standard input, plain or packed, in constant memory. */
#ifndef TRACE_LOG_SOURCE_H
#define TRACE_LOG_SOURCE_H

#include "util/error.h"

enum {
    /* Longer lines are passed over whole. */
    SOURCE_LINE_MAX = 256 * 1024,
    /* A file is refused once it has unpacked to more than both of these. Logs reach about 30. */
    SOURCE_UNPACKED_MIB = 256,
    SOURCE_UNPACKED_RATIO = 200
};

struct source;

/* Takes over the descriptor, even if it returns NULL for lack of memory. */
struct source *source_open(int fd);

/* The next line without its LF, valid until the next call. False at the end or on a failure. */
bool source_next(struct source *source, struct span *line);

/* How many bytes of the file are used up. */
uint64_t source_position(struct source *source);

/* False if the lines ended early, or if the file is in a form that cannot be read. */
bool source_close(struct source *source, struct error *error);

#endif
