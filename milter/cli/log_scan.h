/* Reads the logs that a command was given with --log, or else the system's. */
#ifndef CLI_LOG_SCAN_H
#define CLI_LOG_SCAN_H

#include "cli/cli.h"
#include "trace/log/entry.h"

/* clang-format off */
#define CLI_LOG_OPTIONS \
    {"log", "FILE...", "mail logs, plain or .gz; - is standard input"}, \
    {"since", "TIME", "skip older lines: 2026-01-31, 2026-01-31T12:00Z, or an age such as 7d"}, \
    {"until", "TIME", "skip lines from this time on"}
/* clang-format on */

/* Set the first three, and zero the rest. */
struct log_scan {
    bool (*visit)(void *data, const struct log_entry *entry); /* false if memory ran out */
    void *data;
    bool takes_pipe; /* without --log, piped input comes before the system's logs */

    struct strings files; /* those that were read */
    uint64_t lines;
    uint64_t entries;  /* the daemon's lines about messages */
    uint64_t excluded; /* of those, by --since and --until */
};

/* Visits each entry, file by file, and shows progress if standard error is a terminal. Prints its
 * own errors and returns the exit code. Trouble with a log that nobody named is only a warning. */
int log_scan_run(struct cli *cli, struct log_scan *scan);

#endif
