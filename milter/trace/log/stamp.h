/* The time at the start of a log line. */
#ifndef CLI_LOGS_STAMP_H
#define CLI_LOGS_STAMP_H

#include "util/span.h"

#include <time.h>

/* One for each file. Set `written`, and zero the rest. */
struct stamp_reader {
    time_t written; /* when the file last changed */
    int hour_key;   /* mktime is slow, so the latest hour is kept */
    time_t hour_start;
};

/* Takes an RFC 3339 time, or a traditional "Dec 31 23:59:59", off the text. The latter is local
 * time, in the latest year that does not put it after the file was written. */
bool stamp_take(struct stamp_reader *reader, struct span *text, time_t *time);

#endif
