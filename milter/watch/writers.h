/* Whose lines are believed. Any user can write any line to syslog, but the journal says who did. */
#ifndef WATCH_WRITERS_H
#define WATCH_WRITERS_H

#include "config/config.h"
#include "trace/log/record.h"

struct writers {
    uid_t uids[8];
    size_t count;
    uid_t complaints; /* may write only complaints */
    bool foreign;     /* this machine has no MTA, so the log is another's, with other numbers */
    uint64_t ignored;
};

void writers_find(struct writers *writers, const struct config *config);

/* True for a line that names no writer. Warns of the first that would have mattered. */
bool writers_believe(struct writers *writers, const struct log_record *record);

#endif
