/* Escapes that cover a whole text, where nothing declares them: mail that was pasted from a raw
 * view, a link or a web page. Each call adds the decoded text, or nothing if it sees no sign of its
 * escapes. A guess can be wrong, so the caller reads the text as it is, too. */
#ifndef TRACE_COMPLAINT_ESCAPES_H
#define TRACE_COMPLAINT_ESCAPES_H

#include "util/buf.h"

typedef void unescaper(struct buf *out, struct span text);

void escapes_quoted_printable(struct buf *out, struct span text);
void escapes_encoded_words(struct buf *out, struct span text); /* RFC 2047 */
void escapes_percent(struct buf *out, struct span text);
void escapes_markup(struct buf *out, struct span text); /* HTML and XML */

/* Adds a character as UTF-8. */
void escapes_add_character(struct buf *out, uint32_t c);

#endif
