/* The forms of journalctl that spread one entry over many lines: export, verbose and json-pretty.
 * Start from {0}, and end with multiline_free. */
#ifndef TRACE_LOG_MULTILINE_H
#define TRACE_LOG_MULTILINE_H

#include "trace/log/fields.h"

struct multiline {
    enum {
        MULTILINE_NONE,
        MULTILINE_EXPORT,
        MULTILINE_EXPORT_BINARY,
        MULTILINE_VERBOSE,
        MULTILINE_JSON
    } form;
    struct fields fields;
    struct buf text;  /* of JSON, or of a binary value */
    uint64_t counted; /* bytes of a binary value, kept or not */
};

enum multiline_step {
    MULTILINE_FOREIGN, /* the line is no part of such an entry */
    MULTILINE_TAKEN,
    MULTILINE_ENTRY /* taken, and *entry now has a whole one */
};

/* The line has lost its LF, and nothing else. */
enum multiline_step multiline_add(struct multiline *state, struct span line, struct fields *entry);

/* At the end of the file: true if *entry now has the last one. */
bool multiline_end(struct multiline *state, struct fields *entry);

void multiline_free(struct multiline *state);

#endif
