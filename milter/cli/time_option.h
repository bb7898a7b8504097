/* A moment as people write it after --since and --until. */
#ifndef CLI_TIME_OPTION_H
#define CLI_TIME_OPTION_H

#include "util/span.h"

#include <time.h>

/* Takes ages ("90m", "1 day 2 hours ago", "-7d"), words ("today", "last monday 8am"), dates with or
 * without a time ("2026-01-31 12:00", "31 Jan", the stamp of a log line) and "@SECONDS".
 *
 * What starts with its year is UTC, like our output, and the rest is local time, unless it names a
 * zone. Where the day or year is left out, it is the latest that is not after `now`. */
bool time_option_parse(struct span text, time_t now, time_t *time);

#endif
