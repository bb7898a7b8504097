/* Postfix's text files: the sources of its tables (postmap(1)), and NAME = VALUE files. */
#ifndef SYNC_POSTFIX_FILE_H
#define SYNC_POSTFIX_FILE_H

#include "util/arena.h"

/* Start from {.rest = text}, and end with buf_free of `text`. */
struct postfix_lines {
    struct span rest;
    size_t count;    /* of the lines passed */
    size_t number;   /* where the current line starts */
    struct buf text; /* the current line, with those that continue it */
};

/* Moves to the next line that is no comment. False at the end, or if `text` has failed. */
bool postfix_next_line(struct postfix_lines *lines);

/* Takes the next of a list's items, which stand apart by white space or commas. Those between
 * double quotes are part of an item. Empty at the end. */
struct span postfix_take_item(struct span *list);

/* The last value that the text gives that name; NULL if there is none. */
const char *postfix_parameter(struct arena *arena, struct span text, const char *name);

#endif
