/* The records of several logs in the order of their times. A rotated file stays closed until its
 * turn comes, so only logs that overlap in time take up memory together. */
#ifndef TRACE_LOG_MERGE_H
#define TRACE_LOG_MERGE_H

#include "trace/log/input.h"

/* Set the first three, zero the rest, and end with log_merge_free. */
struct log_merge {
    struct log_input *inputs;
    size_t count;
    bool strict; /* trouble with one input ends them all */

    struct merge_head *heads; /* those that have not ended, the earliest first */
    size_t head_count;
    bool failed; /* for lack of memory */
};

/* The record is valid until the next call. After the last, look at each input's `trouble`. */
bool log_merge_next(struct log_merge *merge, struct log_record *record);

void log_merge_free(struct log_merge *merge);

#endif
