/* One line as its program wrote it, without what loggers put around it. */
#ifndef TRACE_LOG_RECORD_H
#define TRACE_LOG_RECORD_H

#include "util/span.h"

#include <sys/types.h>
#include <time.h>

struct log_record {
    time_t time;         /* 0 if the line has none */
    struct span host;    /* empty if unknown */
    struct span program; /* "postfix/smtp", without the process id; empty for a bare line */
    struct span text;
    uint64_t copies; /* more than 1 where syslog folded equal lines; 0 counts as 1 */

    /* Any local user can write all of the above. The journal adds the writer's _UID itself. */
    bool has_uid;
    uid_t uid;
};

#endif
