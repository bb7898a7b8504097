/* Conditions that hold unless we have a bug.
 *
 * A broken one is logged, and fails the arena's work as lack of memory does, so it costs one
 * message and not the process. With RELAYFLOW_ABORT_ON_BUG in the environment it aborts. */
#ifndef UTIL_INVARIANT_H
#define UTIL_INVARIANT_H

#include "util/arena.h"

#define INVARIANT_TEXT(line) #line
#define INVARIANT_PLACE(line) __FILE__ ":" INVARIANT_TEXT(line)

/* Has the value of the condition. */
#define INVARIANT(arena, condition) \
    ((condition) ||                 \
     (invariant_broken(arena, "a bug at " INVARIANT_PLACE(__LINE__) ": not " #condition), false))

void invariant_broken(struct arena *arena, const char *text);

#endif
