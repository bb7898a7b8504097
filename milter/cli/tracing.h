/* The steps that `whois` and `complaint` share. Each prints its own error and returns an exit code.
 */
#ifndef CLI_TRACING_H
#define CLI_TRACING_H

#include "cli/log_scan.h"
#include "trace/complaint/evidence.h"
#include "watch/writers.h"

struct tracing {
    struct inquiry inquiry;
    struct verifier verifier;
    struct log_scan scan;   /* its `data` is the tracing */
    struct writers writers; /* for its `believe` */
    struct strings counted; /* "RFID KEY" of complaints about the clues' flows that the log has */
};

/* Reads the configuration. The secret and the keys need not be readable. Call tracing_free even if
 * it fails. */
int tracing_start(struct cli *cli, struct tracing *tracing);

/* Verifies the messages in inquiry.input. */
int tracing_examine(struct cli *cli, struct tracing *tracing);

/* Reads the log, unless `read_log` is false, and finds out whose each clue is. */
int tracing_search(struct cli *cli, struct tracing *tracing, bool read_log);

void tracing_free(struct tracing *tracing);

#endif
