/* %XX escapes, as in URLs and the lines of blocks. */
#ifndef POLICY_PERCENT_H
#define POLICY_PERCENT_H

#include "util/buf.h"

/* Adds the text as one word of printable ASCII. */
void percent_encode(struct buf *out, const char *text);

/* False for a broken escape or a NUL. Lack of memory shows only in out->failed. */
bool percent_decode(struct buf *out, struct span text);

#endif
