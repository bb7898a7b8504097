/* Takes every key that sync looks after as far as it can go now. All that happens, and all that
 * must wait, goes to the run's journal. */
#ifndef SYNC_KEYS_UPKEEP_H
#define SYNC_KEYS_UPKEEP_H

#include "sync/keys/publisher.h"
#include "sync/run.h"

/* A domain in sync's care. */
struct ward {
    struct key_state *state;
    bool wants_key; /* even if it has none now */
    bool removal_by_hand;
};

struct upkeep {
    struct sync_run *run;
    const struct sync_settings *settings;
    struct publisher publisher;
    struct ward *wards;
    size_t count;
    bool broken; /* a write failed, so memory is ahead of the disk, and nothing more may be done */

    /* The current batch of domains. */
    struct arena scratch;
    struct dns_session *dns;
    size_t answered, unanswered;

    size_t silent_batches; /* in a row */
    size_t to_make;
    int64_t making_ends_ms; /* or 0, once that has been said */
    size_t failures;        /* of the publisher */
};

/* Finds the domains, and records what the operator has asked for. False if nothing can be done. */
bool upkeep_begin(struct upkeep *upkeep, struct sync_run *run);

/* Makes, publishes, starts and retires. */
void upkeep_before_reload(struct upkeep *upkeep);

/* Notes that retired keys have stopped, if the daemons were `told`, and removes records. */
void upkeep_after_reload(struct upkeep *upkeep, bool told);

#endif
