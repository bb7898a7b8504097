/* Remarks for the message's log line. */
#ifndef ENGINE_WARNINGS_H
#define ENGINE_WARNINGS_H

#include "util/arena.h"

/* Set the arena, in which the text lives. */
struct warnings {
    struct arena *arena;
    const char *text; /* NULL without any */
};

void warnings_add(struct warnings *warnings, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
