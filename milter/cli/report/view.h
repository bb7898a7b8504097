/* The report as tables of words, which the text and the page both lay out. */
#ifndef CLI_REPORT_VIEW_H
#define CLI_REPORT_VIEW_H

#include "cli/report/report.h"

enum {
    VIEW_COLUMNS_MAX = 12
};

/* In the order in which they are shown. */
enum view_place {
    VIEW_WATCH,
    VIEW_GROWN,
    VIEW_CUSTOMERS,
    VIEW_FLOWS,
    VIEW_CUSTOMER_OUTCOMES,
    VIEW_FLOW_OUTCOMES,
    VIEW_REFUSALS,
    VIEW_SIGNERS,
    VIEW_RECEIVED,
    VIEW_COUNT
};

enum column_kind {
    COLUMN_NAME,
    COLUMN_WORD,
    COLUMN_TOKEN,
    COLUMN_NUMBER,
    COLUMN_BAD_NUMBER,
    COLUMN_TIME,
    COLUMN_SENTENCE
};

struct view_column {
    const char *title;
    enum column_kind kind;
};

struct view_row {
    const struct row *source; /* for a picture of its hours; NULL in all rows or in none */
    const char *cells[VIEW_COLUMNS_MAX]; /* printable; "" for nothing */
};

struct view {
    const char *id;
    const char *title;
    const char *note; /* a sentence or two, or "" */
    struct view_column columns[VIEW_COLUMNS_MAX];
    size_t column_count;
    struct view_row *rows;
    size_t count; /* of `total` */
    size_t total;
    bool alert; /* its rows call for a look */
};

/* Everything lives in the arena; false without memory. */
bool view_make(struct arena *arena, const struct report *report, size_t top,
               struct view views[VIEW_COUNT]);

/* The part of view_make that tells what became of the mail. */
void view_make_outcomes(struct arena *arena, const struct report *report, size_t top,
                        struct view views[VIEW_COUNT]);

/* "1,234,567"; "2026-01-31 12:00", or "" for 0; "All mail, FIRST to LAST UTC". Never NULL. */
const char *view_number(struct arena *arena, uint64_t number);
const char *view_time(struct arena *arena, time_t time);
const char *view_scope(struct arena *arena, const struct report *report);

/* The actions, in the groups that tables and charts show. */
enum action_group {
    GROUP_SIGNED,
    GROUP_SEALED,
    GROUP_PASSED,
    GROUP_STOPPED,
    GROUP_COUNT
};
const char *group_title(enum action_group group);
uint64_t group_messages(const struct tally *tally, enum action_group group);

#endif
