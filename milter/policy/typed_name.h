/* The name of a flow as people type and paste it. A block on a name that no flow has stops nothing,
 * so what surrounds the name is taken off, and what may not be one name is an error. */
#ifndef POLICY_TYPED_NAME_H
#define POLICY_TYPED_NAME_H

#include "util/error.h"

/* Adds the name without quotes, brackets, a display name, "mailto:", the log's key, punctuation
 * after it and invisible characters. `kind` is a target's first word, or "" if that is not known.
 */
bool typed_name_clean(struct buf *out, struct span kind, struct span text, struct error *error);

/* Adds a line of the block file in the form that block_parse takes. */
bool typed_block_line(struct buf *out, struct span line, struct error *error);

#endif
