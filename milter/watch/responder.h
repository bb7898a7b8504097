/* Does what the findings call for: blocks, holds the queue, logs and tells.
 *
 * A finding is written to the ledger before anything is done, and each step after it is done. So
 * after a kill a step may be repeated, but none is left out. A step that fails is tried again, and
 * does not hold up the others. */
#ifndef WATCH_RESPONDER_H
#define WATCH_RESPONDER_H

#include "util/child.h"
#include "watch/block_store.h"
#include "watch/detector.h"
#include "watch/ledger.h"
#include "watch/metrics.h"

/* Set the first four, and zero the rest. */
struct responder {
    const struct config *config;
    struct ledger *ledger;
    struct detector *detector;
    struct watch_metrics *metrics;

    time_t horizon; /* findings before this were dealt with, or are too old */
    bool caught_up; /* the log has been read to its end once */
    struct block_store blocks;
    int64_t next_adoption_ms;
    struct child teller;
    struct incident *telling;
};

/* Before the first line. */
void responder_start(struct responder *responder);

/* A finding_visitor. It only takes note. */
bool responder_visit(void *responder, const struct finding *finding);

/* Call it several times a second. */
void responder_work(struct responder *responder);

/* Waits for a notice that is on its way, and saves the ledger. */
void responder_end(struct responder *responder);

#endif
