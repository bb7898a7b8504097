/* A key's life: what its next step is, and when. Each step follows from the one before, never from
 * the calendar alone, so a step that is late delays all that come after it. */
#ifndef SYNC_KEYS_SCHEDULE_H
#define SYNC_KEYS_SCHEDULE_H

#include "config/config.h"

enum step_kind {
    STEP_NONE,
    STEP_PUBLISH,
    STEP_START,   /* once its record is seen */
    STEP_REPLACE, /* its successor is made */
    STEP_WAIT,    /* for the step of `other` */
    STEP_RETIRE,  /* if the record of `other`, its successor, is still there */
    STEP_STOP,    /* by a reload */
    STEP_REMOVE,
};

struct step {
    enum step_kind kind;
    time_t at;              /* not before; 0 for at once */
    struct key_life *other; /* or NULL */
};

struct step schedule_next(const struct sync_settings *settings, const struct key_state *state,
                          const struct key_life *key);

/* "made", "published", "signing", "overlapped", "retired" or "removed", and since when. */
const char *schedule_stage(const struct key_state *state, const struct key_life *key,
                           time_t *since);

#endif
