/* Counts and times from the log, as JSON. Both return NULL when memory runs out. */
#ifndef CLI_REPORT_JSON_H
#define CLI_REPORT_JSON_H

#include "trace/log/tally.h"

#include <jansson.h>

/* null for 0. */
json_t *json_time(time_t time);

/* Takes over the object, which may be NULL, and returns it with the tally's members. */
json_t *json_with_tally(json_t *object, const struct tally *tally);

#endif
