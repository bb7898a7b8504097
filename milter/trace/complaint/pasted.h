/* Finds mail that was pasted into a text: behind a label or a quote prefix, indented, numbered,
 * double-spaced, or with its header wrapped anew. The signature then shows which reading is right.
 */
#ifndef TRACE_COMPLAINT_PASTED_H
#define TRACE_COMPLAINT_PASTED_H

#include "mail/message_file.h"

enum {
    PASTED_READINGS_MAX = 4
};

/* Takes the text up to the end of the next header off *rest, and returns the number of ways to
 * read that mail; 0 if there is no more. Nothing marks where its body ends, so that may run on.
 * The readings live in the arena and share one body. Lack of memory sets arena->failed. */
size_t pasted_next(struct arena *arena, struct span *rest,
                   struct message_file readings[PASTED_READINGS_MAX]);

/* The length of the "Name:" that the line starts with, or 0. */
size_t pasted_field_name(struct span line);

#endif
