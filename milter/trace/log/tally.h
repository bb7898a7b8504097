/* Message counts by name, in bounded memory. Entries may come in any order. */
#ifndef TRACE_LOG_TALLY_H
#define TRACE_LOG_TALLY_H

#include "trace/log/entry.h"
#include "util/buf.h"
#include "util/map.h"

enum {
    HOUR_SECONDS = 3600,
    /* How far back from its latest message a row remembers single hours. */
    HISTORY_HOURS = 8 * 24,
    ROW_NAMES = 3
};

struct tally {
    uint64_t messages;
    uint64_t recipients;
    uint64_t actions[LOGGED_COUNT];
    time_t first, last; /* 0 if no line had a time */
};

void tally_add(struct tally *tally, const struct log_entry *entry);

/* Deferred, rejected or quarantined. */
uint64_t tally_stopped(const struct tally *tally);

/* Recipients. One that was deferred counts once as that, and again when its mail ends. */
struct outcomes {
    uint64_t delivered, bounced, deferred, complaints;
};

bool outcomes_any(const struct outcomes *outcomes);

struct hour_count {
    uint32_t hour; /* since 1970 */
    uint32_t messages;
};

struct row {
    struct tally tally;
    struct outcomes outcomes;
    const char *names[ROW_NAMES]; /* what they mean depends on the table */
    char *rfid;                   /* the latest that one of our flows had, or NULL */
    uint64_t flows;               /* of a customer or signer */
    uint64_t serial;              /* of the entry that was counted last */
    struct hour_count *hours;     /* ascending */
    uint16_t hour_count, hour_room;
    size_t key_len;
    char key[];
};

/* The row's messages in the hours from `from` up to, but without, `to`. */
uint64_t row_messages_between(const struct row *row, int64_t from, int64_t to);

/* Set `limit`, and zero the rest. A table that is full drops its quieter half, so that a flood of
 * invented names pushes out no busy one. A dropped name that returns starts again from nothing. */
struct table {
    size_t limit;
    uint64_t dropped;  /* messages in rows that were dropped */
    struct row **rows; /* busiest first, after table_sort */
    size_t count;
    struct map index;
    struct buf key;
};

/* Counts the entry in the row of those names, once for each `serial`, which is never 0. With
 * `hour_only` it stays out of the row's tally. The row is valid until the next call. NULL when
 * memory runs out. */
struct row *table_count(struct table *table, const struct span names[ROW_NAMES],
                        const struct log_entry *entry, uint64_t serial, bool hour_only);

/* The same, but it counts nothing. */
struct row *table_row(struct table *table, const struct span names[ROW_NAMES]);

/* The row that has this name and no other, or NULL. */
struct row *table_find(struct table *table, const char *name);

/* Drops the rows that have nothing but hours. */
void table_drop_idle(struct table *table);

void table_sort(struct table *table);
void table_free(struct table *table);

#endif
