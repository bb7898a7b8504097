/* Encoded pieces inside a text, where nothing declares them. Each call gives every piece of its
 * kind, decoded, to the visitor. A piece lasts for that call, and may be a buffer that has failed.
 */
#ifndef TRACE_COMPLAINT_EMBEDDED_H
#define TRACE_COMPLAINT_EMBEDDED_H

#include "util/buf.h"

struct piece_visitor {
    void (*visit)(void *data, const struct buf *piece);
    void *data;
};

/* Strings with backslash escapes, as JSON, YAML and programming languages write them. */
void embedded_strings(struct span text, const struct piece_visitor *visitor);

/* Fields of CSV that hold several lines. */
void embedded_cells(struct span text, const struct piece_visitor *visitor);

/* Base64 in either alphabet, on one line or many, that gives text, an archive or an Office file. */
void embedded_base64(struct span text, const struct piece_visitor *visitor);

void embedded_uuencoded(struct span text, const struct piece_visitor *visitor);

#endif
