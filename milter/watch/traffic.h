/* The signals `complaints` and `volume`, which both rest on how much a flow sends. Start from {0}.
 */
#ifndef WATCH_TRAFFIC_H
#define WATCH_TRAFFIC_H

#include "util/buf.h"
#include "watch/finding.h"

struct traffic {
    float recipients, complaints; /* of about a week */
    float this_hour, busiest_hour;
    time_t latest;
};

/* Both return true if the signal is up, and then add the reason. */

/* `past_known`: the log reaches back far enough to show what is usual. */
bool traffic_add_message(struct traffic *traffic, const struct watch_settings *settings,
                         time_t time, uint64_t recipients, bool past_known, struct buf *reason);

bool traffic_add_complaint(struct traffic *traffic, const struct watch_settings *settings,
                           time_t time, struct buf *reason);

#endif
