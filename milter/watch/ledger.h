/* What the watcher must remember when it is killed: what it found, and how far it got with each
 * thing. Evidence is not kept, since the log holds it. The file is JSON, and is replaced whole. */
#ifndef WATCH_LEDGER_H
#define WATCH_LEDGER_H

#include "util/arena.h"
#include "util/error.h"
#include "util/map.h"
#include "watch/finding.h"

/* The latest stop of one flow, or its latest notice for one signal. */
struct incident {
    struct finding finding;
    time_t opened; /* by this machine's clock */
    time_t spent;  /* as in struct watched_flow */
    bool in_force; /* a stop that has not been lifted */
    bool blocked, held, logged, told;
    size_t held_count;

    /* Not stored. */
    bool unsettled; /* some mail could not be held */
    int64_t next_block_ms, next_hold_ms, next_tell_ms;
    struct error trouble; /* empty, or what the operator must know */
    const char *key;
    struct arena arena;
};

struct ledger {
    const char *path;
    int lock;
    time_t read_until; /* 0 before the first run */
    struct map incidents;
    bool changed;
};

/* Fails if another watcher has the file. The path must stay. End with ledger_close in any case. */
bool ledger_open(struct ledger *ledger, const char *path, struct error *error);
bool ledger_save(struct ledger *ledger, struct error *error);
void ledger_close(struct ledger *ledger);

/* The incident whose place the finding would take, or NULL. */
struct incident *ledger_find(const struct ledger *ledger, const struct finding *finding);

/* Copies the finding into that place. NULL without memory. */
struct incident *ledger_add(struct ledger *ledger, const struct finding *finding);

static inline bool incident_is_stop(const struct incident *incident)
{
    return incident->finding.action != WATCH_NOTIFY;
}

#endif
