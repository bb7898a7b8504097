/* Turns the lines of a mail log into events, and joins the MTA's lines to the daemon's by queue id.
 *
 * Events come in the order of their lines, but a moment later, because a filter's second queue id
 * is often logged before the line that ties it to the first. A delivery that has no line of the
 * daemon yet waits longer, since that line may be in a file that lags. Memory follows the mail in
 * the queue, and has a bound. */
#ifndef TRACE_LOG_JOIN_H
#define TRACE_LOG_JOIN_H

#include "trace/log/event.h"
#include "trace/log/record.h"

struct log_join;

/* The event is valid during the call. False means that memory ran out. */
typedef bool log_visitor(void *data, const struct log_event *event);

/* NULL without memory. */
struct log_join *log_join_new(log_visitor *visit, void *data);

/* These three call the visitor, and return false once memory has run out. */

/* Takes a line of any program. With several files, push the oldest line at hand first. */
bool log_join_push(struct log_join *join, const struct log_record *record);

/* For a log that is followed: call it with clock_ms() about five times a second. An event then
 * comes at most LOG_JOIN_DELAY_MS and two calls after its line, even if no more lines do. */
enum {
    LOG_JOIN_DELAY_MS = 400
};
bool log_join_tick(struct log_join *join, int64_t now_ms);

/* At the end of the log: gives out all that waits. More lines may follow. */
bool log_join_flush(struct log_join *join);

void log_join_free(struct log_join *join);

#endif
