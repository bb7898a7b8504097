#include "util/invariant.h"

#include "util/log.h"

#include <stdlib.h>

void invariant_broken(struct arena *arena, const char *text)
{
    /* Work that has failed already is incomplete, and no sign of a bug. */
    if (arena->failed)
        return;
    log_error("%s", text);
    if (getenv("RELAYFLOW_ABORT_ON_BUG"))
        abort();
    arena->failed = true;
    arena->bug = text;
}
