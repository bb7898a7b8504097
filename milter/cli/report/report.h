/* What the log says of each customer, flow and signer. Add every entry, finish, then print. */
#ifndef CLI_REPORT_REPORT_H
#define CLI_REPORT_REPORT_H

#include "trace/log/tally.h"
#include "util/arena.h"

#include <stdio.h>

/* The tables, and the names of their rows. */
enum report_part {
    PART_CUSTOMERS, /* customer */
    PART_FLOWS,     /* customer, kind, identity */
    PART_SIGNERS,   /* signer */
    PART_RECEIVED,  /* signer, identifier */
    PART_COUNT
};

enum {
    GROWTH_FACTOR = 5,
    GROWTH_MIN_MESSAGES = 50
};

/* A flow with GROWTH_FACTOR times its usual mail in the report's latest hours. */
struct growth {
    enum report_part part;
    const struct row *row;
    uint64_t recent;
    double usual; /* in as many hours, on average, before them */
};

struct report_hour {
    int64_t hour; /* since 1970 */
    struct tally tally;
};

struct report {
    const char *customer, *signer; /* count only their mail; or NULL */
    struct tally total;
    struct table tables[PART_COUNT];
    struct map hours; /* of struct report_hour */

    /* Set by report_finish. Growth compares the hours from `recent_hour` up to `end_hour` with
     * those from `base_hour` on. All three are 0 if the log is too short for that. */
    int64_t base_hour, recent_hour, end_hour;
    struct growth *grown; /* the largest rise first */
    size_t grown_count;

    time_t log_first, log_last; /* before the filter */
    uint64_t serial;
    struct arena arena;
};

void report_start(struct report *report);
void report_free(struct report *report);

/* Both return false when memory runs out. */
bool report_add(struct report *report, const struct log_entry *entry);
bool report_finish(struct report *report);

/* The three forms, with at most `top` rows in a table. False when memory runs out. */
bool report_print_text(FILE *out, const struct report *report, size_t top);
bool report_print_json(FILE *out, const struct report *report, size_t top);
bool report_print_html(FILE *out, const struct report *report, size_t top);

#endif
