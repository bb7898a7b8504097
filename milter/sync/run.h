/* One run of `relayflow sync`, for the files of this folder that take part in it. */
#ifndef SYNC_RUN_H
#define SYNC_RUN_H

#include "config/config.h"
#include "sync/journal.h"
#include "sync/store.h"

struct sync_run {
    struct arena *arena;
    const struct config *settings; /* with CONFIG_SETTINGS */
    struct dns_resolver *resolver;
    time_t now;
    bool force;
    struct strings rotate, revoke; /* domains */
    struct store store;            /* the caller sets `dry` and `group` */
    struct journal journal;

    /* Results. The caller releases the configuration, which may be NULL. */
    struct config *config;  /* with the customers now in force, and CONFIG_KEY_NAMES */
    struct strings by_hand; /* domains with records that wait for a person to publish them */
    size_t keys_made;
};

/* Returns the exit code. The journal has the rest. */
int sync_run(struct sync_run *run);

#endif
