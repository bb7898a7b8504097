/* Reads the logs that a command was given with --log, or else the system's. */
#ifndef CLI_LOG_SCAN_H
#define CLI_LOG_SCAN_H

#include "cli/cli.h"
#include "trace/log/join.h"

/* clang-format off */
#define CLI_LOG_OPTIONS \
    {"log", "FILE...", "mail logs or journals, plain or packed; - is standard input"}, \
    {"since", "TIME", "skip older lines: today, 7d, \"2 hours ago\", 2026-01-31T12:00Z"}, \
    {"until", "TIME", "skip lines from this time on"}
/* clang-format on */

/* Set the first five, and zero the rest. */
struct log_scan {
    log_visitor *visit_event;
    log_visitor *visit_earlier; /* for messages of the 8 days before --since; or NULL */
    bool (*believe)(void *data, const struct log_record *record); /* or NULL, for all lines */
    void *data;
    bool takes_pipe; /* without --log, piped input comes before the system's logs */

    struct strings files; /* those that were read */
    uint64_t lines;
    uint64_t entries;  /* the daemon's lines about messages */
    uint64_t excluded; /* of those, by --since and --until */
    bool unreadable;   /* one of the system's logs was */
};

/* Visits the events of all logs in the order of their times, and shows progress if standard error
 * is a terminal. Lines before --since still tell whose mail a later delivery is. Prints its own
 * errors and returns the exit code. Trouble with a log that nobody named is only a warning. */
int log_scan_run(struct cli *cli, struct log_scan *scan);

#endif
