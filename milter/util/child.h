/* Other programs, run with no shell, in a session of their own. */
#ifndef UTIL_CHILD_H
#define UTIL_CHILD_H

#include "util/error.h"

#include <sys/types.h>

struct child {
    pid_t pid;  /* 0 once it has ended */
    int output; /* a file that takes its standard output and error */
    int64_t deadline_ms;
    char name[128];
};

/* `argv` ends with NULL. A name without "/" is looked for in PATH, then in /usr/sbin. Errno is
 * ENOENT if there is no such program. */
bool child_start(struct child *child, const char *const *argv, struct span input, int timeout_ms,
                 struct error *error);

/* Whether child_finish would return at once. */
bool child_is_done(const struct child *child);

/* Waits, and kills the child if its time runs out. False unless it exited with 0; the error then
 * quotes what it wrote. `output` may be NULL. */
bool child_finish(struct child *child, struct buf *output, struct error *error);

/* Leaves it running, for a program that is about to exit. */
void child_abandon(struct child *child);

/* child_start, then child_finish. */
bool child_run(const char *const *argv, struct span input, int timeout_ms, struct buf *output,
               struct error *error);

#endif
