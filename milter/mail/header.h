/* A message's header fields, top to bottom, byte for byte as they travel. */
#ifndef MAIL_HEADER_H
#define MAIL_HEADER_H

#include "util/arena.h"

struct header {
    struct span raw;   /* name, colon and value; folds are CRLF; no final line end; terminated */
    struct span name;  /* within raw, without any white space before the colon */
    struct span value; /* within raw: all that follows the colon */
};

/* Start from {0}. Everything lives in the arena; adding may move `fields`. */
struct headers {
    struct header *fields;
    size_t count;
};

/* Makes the field NAME:VALUE, with each bare LF as CRLF. The value brings its own leading space.
 * False when memory runs out. */
bool header_make(struct header *field, struct arena *arena, struct span name, struct span value);

/* header_make, then adds the field at the bottom. */
bool headers_add(struct headers *headers, struct arena *arena, struct span name, struct span value);

/* Add fields that exist, at the bottom. Their bytes are shared. */
bool headers_append(struct headers *headers, struct arena *arena, const struct header *field);
void headers_append_all(struct headers *headers, struct arena *arena, const struct headers *more);

/* Names are compared without regard to letter case. */
bool header_is(const struct header *field, const char *name);

/* The first field of that name below `after`, or from the top if `after` is NULL; else NULL. */
const struct header *headers_find(const struct headers *headers, const char *name,
                                  const struct header *after);

/* Printable ASCII without a colon, and not empty (RFC 5322 section 3.6.8). */
bool header_name_is_valid(struct span name);

/* Reads the fields at the start of a message with LF or CRLF ends, and sets *body to what follows
 * the empty line. As in an MTA, a line that is no field also starts the body. False when memory
 * runs out. */
bool headers_parse(struct headers *headers, struct arena *arena, struct span message,
                   struct span *body);

#endif
