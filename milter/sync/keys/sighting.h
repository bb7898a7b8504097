/* Whether DNS shows a key's record, in the look-ups of the current batch. */
#ifndef SYNC_KEYS_SIGHTING_H
#define SYNC_KEYS_SIGHTING_H

#include "sync/keys/upkeep.h"

enum sighting {
    SIGHTING_UNKNOWN, /* DNS did not answer, or the key cannot be read */
    SIGHTING_ABSENT,
    SIGHTING_AMONG_OTHERS, /* verifiers may take any (RFC 6376 section 3.6.2.2) */
    SIGHTING_ALONE,
};

void sighting_start(struct upkeep *upkeep, const char *name);

/* Unless it is SIGHTING_ALONE, `why` says what is there instead. */
enum sighting sighting_wait(struct upkeep *upkeep, const struct key_state *state,
                            const struct key_life *life, const char *name, struct error *why);

/* The text of the key's record, until the end of the batch. NULL after an error in the journal. */
const char *sighting_expected(struct upkeep *upkeep, const struct key_state *state,
                              const struct key_life *life);

#endif
