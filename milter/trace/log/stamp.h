/* The time at the start of a log line, as any logger writes it. */
#ifndef TRACE_LOG_STAMP_H
#define TRACE_LOG_STAMP_H

#include "util/span.h"

#include <time.h>

/* One for each file. Set `written`, and zero the rest. */
struct stamp_reader {
    time_t written; /* when the file last changed */
    struct stamp_hour {
        int64_t key;
        time_t start;
    } local, utc; /* mktime is slow, so the latest hour is kept */
};

struct stamp {
    time_t time; /* 0 for a time since boot */
    bool exact;  /* neither the year nor the zone had to be guessed */
};

/* Takes a time, and the spaces after it, off the text. Without a zone it is local time. Without a
 * year it is in the latest that does not put it after the file was written. */
bool stamp_take(struct stamp_reader *reader, struct span *text, struct stamp *stamp);

/* Zones by name, such as CET. Names are not unique, so ask first whether it is this machine's,
 * which is known after tzset. */
bool stamp_is_local_zone(struct span name);
bool stamp_zone_offset(struct span name, int *offset);

#endif
