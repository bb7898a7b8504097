/* Events that wait until the lines around theirs have said whose mail they are about. */
#ifndef TRACE_LOG_BACKLOG_H
#define TRACE_LOG_BACKLOG_H

#include "trace/log/join.h"
#include "trace/log/queued.h"

/* What a line says by itself. */
struct happening {
    enum log_event_kind kind;
    struct queued *mail; /* NULL for a note */
    struct queued *next; /* under which it may go on */
    enum delivery_status status;
    bool remote, retry, piped;
    struct span text; /* terminated strings: a note, or recipient, original, relay, dsn, reply */
};

/* Set the first three, and zero the rest. */
struct backlog {
    struct queued_index *index;
    log_visitor *visit;
    void *data;

    struct backlog_list {
        struct backlog_item *first, *last;
        size_t count;
    } fresh, unjoined;
    time_t log_time; /* the latest so far */
    int64_t now_ms;  /* 0 unless the log is followed */
    size_t arrivals; /* of awaited lines, since `unjoined` was last gone through */
    struct buf scratch;
    bool failed;
};

void backlog_add(struct backlog *backlog, const struct log_record *record,
                 const struct happening *happening);

/* Each gives out the events whose time has come: by the log's clock, by ours, or all of them. */
void backlog_advance(struct backlog *backlog, time_t log_time);
void backlog_tick(struct backlog *backlog, int64_t now_ms);
void backlog_flush(struct backlog *backlog);

void backlog_free(struct backlog *backlog);

#endif
