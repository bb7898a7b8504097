/* Picks the daemon's lines out of a log that other programs write to as well.
 *
 * Their lines hold senders' text, so a line is read strictly from its left: only the place where
 * the logger names the program makes it ours. */
#ifndef TRACE_LOG_LINE_H
#define TRACE_LOG_LINE_H

#include "trace/log/entry.h"
#include "trace/log/stamp.h"
#include "util/buf.h"

/* One for each file. Set stamps.written, zero the rest, and end with line_parser_free. */
struct line_parser {
    struct stamp_reader stamps;
    bool framed;        /* the file names programs, so a bare line is a piece of somebody's text */
    struct buf message; /* holds the latest entry's strings; check `failed` at the end */
};

/* True if the line, which has no line end, is the daemon's about a message. Reads RFC 3164 and RFC
 * 5424 syslog with either kind of time, the daemon's standard error, and journalctl's short,
 * short-iso, cat and json forms. The entry is valid until the next call. */
bool line_parse(struct line_parser *parser, struct span line, struct log_entry *entry);

void line_parser_free(struct line_parser *parser);

#endif
