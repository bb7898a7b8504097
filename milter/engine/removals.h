/* Fields that a message came with and that go. A set of them is an array of bool by position, or
 * NULL for none. Everything lives in the arena. */
#ifndef ENGINE_REMOVALS_H
#define ENGINE_REMOVALS_H

#include "engine/header_facts.h"
#include "engine/outcome.h"

#define FEEDBACK_FIELD "Feedback-ID"
#define CFBL_ADDRESS_FIELD "CFBL-Address"
#define CFBL_ID_FIELD "CFBL-Feedback-ID"

/* A copy of the set that may be added to. NULL when memory runs out. */
bool *removals_copy(struct arena *arena, const struct headers *fields, const bool *goes);

/* The set, and all fields of that name. */
const bool *removals_with(struct arena *arena, const struct headers *fields, const bool *goes,
                          const char *name);

/* What goes whatever happens: X-Relayflow-User, and results under our id unless they are believed.
 */
const bool *removals_forged(struct arena *arena, const struct header_facts *header, bool believed);

/* Lists the set from bottom to top, and returns its size. Only fields that we remove by name may be
 * in it. */
size_t removals_list(struct arena *arena, const struct headers *fields, const bool *goes,
                     struct removal **list);

/* Appends the fields that stay. */
void removals_add_others(struct arena *arena, const struct headers *fields, const bool *goes,
                         struct headers *to);

#endif
