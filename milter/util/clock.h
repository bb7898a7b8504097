/* Clocks, and times and durations as operators write them. */
#ifndef UTIL_CLOCK_H
#define UTIL_CLOCK_H

#include "util/span.h"

#include <pthread.h>
#include <time.h>

/* A clock that never steps back, from an arbitrary start. */
int64_t clock_us(void);
int64_t clock_ms(void);

/* `ms` from now on that clock, for timed waits. */
struct timespec clock_timespec(clockid_t clock, int64_t ms);
void clock_init_condition(pthread_cond_t *condition); /* for waits timed by CLOCK_MONOTONIC */

/* "2026-01-31T12:00:00Z". Returns `text`. */
enum {
    CLOCK_TEXT_SIZE = 32
};
const char *clock_format(time_t time, char text[CLOCK_TEXT_SIZE]);

/* A date "2026-01-31", then perhaps "T" or a space and "12:00", seconds, a fraction, and "Z" or
 * an offset. Without an offset it is UTC. */
bool clock_parse_time(struct span text, time_t *time);

/* A whole number and one of ms, s, m, h, d, w: "500ms", "7d". */
bool clock_parse_duration(struct span text, int64_t *ms);

#endif
