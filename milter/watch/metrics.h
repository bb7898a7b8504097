/* The watcher's counts, and their page for Prometheus. The listener's thread only reads them. */
#ifndef WATCH_METRICS_H
#define WATCH_METRICS_H

#include "util/buf.h"
#include "watch/finding.h"

#include <stdatomic.h>

enum watch_step {
    STEP_BLOCK,
    STEP_HOLD,
    STEP_NOTIFY,
    STEP_SAVE,
    STEP_COUNT
};

struct watch_metrics {
    atomic_uint_least64_t findings[SIGNAL_COUNT][WATCH_ACTION_COUNT];
    atomic_uint_least64_t failures[STEP_COUNT];
    atomic_uint_least64_t lines, ignored, messages, deliveries, held;
    atomic_uint_least64_t flows, stopped, log_time, caught_up;
};

/* An http_page, for a struct watch_metrics. */
unsigned watch_metrics_page(void *metrics, const char *path, struct buf *out);

#endif
