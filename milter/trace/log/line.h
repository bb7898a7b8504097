/* Takes off whatever loggers and container runtimes have put around a line, layer by layer.
 *
 * Mail programs log senders' text, so a line is read strictly from its left, and nothing is looked
 * for inside theirs: only the place where a logger names the program makes a line ours. */
#ifndef TRACE_LOG_LINE_H
#define TRACE_LOG_LINE_H

#include "trace/log/multiline.h"
#include "trace/log/record.h"
#include "trace/log/stamp.h"

enum {
    LINE_LAYERS = 4
};

/* One for each file. Set stamps.written, zero the rest, and end with line_parser_free. */
struct line_parser {
    struct stamp_reader stamps;
    bool framed; /* the file names programs, so a bare line is a piece of somebody's text */

    struct multiline multiline;
    struct line_layer {
        struct fields fields;
        struct buf plain; /* the text without colours */
    } layers[LINE_LAYERS];
    struct line_pieces {
        struct buf text;
        bool whole;
    } pieces[2]; /* of a line that a runtime has cut, on standard output and on standard error */
};

/* The line comes without its LF. False if it gives no record, or none yet. The record is valid
 * until the next call, and while the line is. */
bool line_parse(struct line_parser *parser, struct span line, struct log_record *record);

/* At the end of a file, for the forms in which only the next entry ends the last. */
bool line_parse_end(struct line_parser *parser, struct log_record *record);

/* For an entry of the journal, whose fields are in parser->layers[0]. */
bool line_parse_fields(struct line_parser *parser, struct log_record *record);

/* Whether the last line was part of something longer. */
bool line_parser_is_waiting(const struct line_parser *parser);

/* True once memory has run out. */
bool line_parser_failed(const struct line_parser *parser);

void line_parser_free(struct line_parser *parser);

#endif
