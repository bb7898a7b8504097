/* UTF-8, text files as editors save them, and text made safe to show. */
#ifndef UTIL_TEXT_H
#define UTIL_TEXT_H

#include "util/error.h"

/* The length of the well-formed UTF-8 character that starts the text, or 0. */
size_t utf8_next(struct span text, uint32_t *code_point);
bool utf8_is_valid(struct span text);

/* Turns a file's bytes into UTF-8 in place: drops a byte-order mark and converts UTF-16. Other
 * bytes and all line ends stay. Fails on broken UTF-16. */
bool text_decode(struct buf *text, struct error *error);

/* Adds the text with \xNN for each byte of a control character, a line or direction mark, or
 * broken UTF-8, and a backslash before each character in `escape`. The result is one line of valid
 * UTF-8 that cannot steer a terminal. */
void text_add_printable(struct buf *out, struct span text, const char *escape);

/* How many single-character edits turn one word into the other, letter case aside. Words over 63
 * bytes count as very far apart. */
size_t text_distance(const char *a, const char *b);

/* Whether the whole text fits a pattern in which "*" stands for anything, letter case aside. */
bool text_matches(const char *pattern, const char *text);

#endif
