/* What the name of a program says about its lines. */
#ifndef TRACE_LOG_PROGRAM_H
#define TRACE_LOG_PROGRAM_H

#include "util/span.h"

enum program_kind {
    PROGRAM_OTHER,
    PROGRAM_UNNAMED, /* a bare line, so only its form can tell */
    PROGRAM_DAEMON,
    PROGRAM_TOOL,
    PROGRAM_POSTFIX,
    PROGRAM_SENDMAIL,
    PROGRAM_MAIL_FILTER /* of no interest, but its lines hold senders' text */
};

enum program_kind program_kind_of(struct span program);

/* "smtp" for "postfix-out/relay/smtp". Empty if the logger did not keep that part. */
struct span program_postfix_daemon(struct span program);

#endif
