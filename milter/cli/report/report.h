/* What the log says of each customer, flow and signer. Add every event, finish, then print. */
#ifndef CLI_REPORT_REPORT_H
#define CLI_REPORT_REPORT_H

#include "trace/log/event.h"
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
    GROWTH_MIN_MESSAGES = 50,
    WATCH_KEPT = 1000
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

/* A line of `complaint` or `watch`. */
enum note_part {
    NOTE_ACTION,
    NOTE_SIGNAL,
    NOTE_RFID,
    NOTE_IDENTITY,
    NOTE_CUSTOMER,
    NOTE_FLOW,
    NOTE_REASON,
    NOTE_KEY,
    NOTE_PARTS
};
extern const char *const report_note_keys[NOTE_PARTS];
struct report_note {
    time_t time;
    const char *parts[NOTE_PARTS]; /* "" where the line has none */
};

struct report {
    const char *customer, *signer; /* count only their mail; or NULL */
    struct tally total;
    struct table tables[PART_COUNT];
    struct map hours; /* of struct report_hour */

    struct outcomes outcomes;
    uint64_t unjoined;     /* deliveries of mail for which the log has no line of the daemon */
    struct table refusals; /* domain, status, reply; its "messages" are recipients */
    struct map complaints; /* of struct report_note, by key */
    struct report_note *watch[WATCH_KEPT];
    size_t watch_count; /* of all; read the latest with report_watch */

    /* Set by report_finish. Growth compares the hours from `recent_hour` up to `end_hour` with
     * those from `base_hour` on. All three are 0 if the log is too short for that. */
    int64_t base_hour, recent_hour, end_hour;
    struct growth *grown; /* the largest rise first */
    size_t grown_count;

    time_t log_first, log_last; /* before the filter */
    uint64_t serial;            /* of the message in hand, */
    bool earlier;               /* and as in report_add */
    struct arena arena;
};

void report_start(struct report *report);
void report_free(struct report *report);

/* Both return false when memory runs out. A message that is `earlier` than the report's period
 * only tells what is usual for its flow. */
bool report_add(struct report *report, const struct log_event *event, bool earlier);
bool report_finish(struct report *report);

/* Whether the message passes --customer and --signer, and whether it has a flow of ours. */
bool report_wants(const struct report *report, const struct log_entry *entry);
bool report_has_flow(const struct log_entry *entry);

bool report_is_empty(const struct report *report);

/* What watch did last, or `back` steps before that. NULL beyond those that were kept. */
const struct report_note *report_watch(const struct report *report, size_t back);

/* The three forms, with at most `top` rows in a table. False when memory runs out. */
bool report_print_text(FILE *out, const struct report *report, size_t top);
bool report_print_json(FILE *out, const struct report *report, size_t top);
bool report_print_html(FILE *out, const struct report *report, size_t top);

#endif
