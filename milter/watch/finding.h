/* What the watcher has found out about one flow, or about the whole relay. */
#ifndef WATCH_FINDING_H
#define WATCH_FINDING_H

#include "config/watch_settings.h"

#include <time.h>

enum watch_signal {
    SIGNAL_BOUNCES,
    SIGNAL_CLIENTS,
    SIGNAL_COMPLAINTS,
    SIGNAL_VOLUME,
    SIGNAL_COUNT
};

enum {
    MINUTE = 60,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR,
    EPISODE_GAP = DAY, /* a notice is given again only after its cause was gone this long */
    RELAY_NOTICE_GAP = 6 * HOUR
};

/* Strings are "" where they do not apply, and all four names are for the whole relay. */
struct finding {
    time_t time; /* of the line that decided it */
    enum watch_signal signal;
    enum watch_action action;
    const char *target; /* as in policy/target.h; "flow KIND" for one that is never stopped */
    const char *rfid;
    const char *identity;
    const char *customer;
    const char *reason; /* may hold the text of senders and remote servers */
};

const char *watch_signal_name(enum watch_signal signal);
const char *watch_action_name(enum watch_action action);

/* The name that an operator knows the flow by. */
const char *finding_subject(const struct finding *finding);

/* What is left after `elapsed` seconds of a sum in which each part counts for `lifetime` on
 * average. */
float faded(float sum, time_t elapsed, time_t lifetime);

/* Whether a count is too far above the expected one for chance, which gets there less than once in
 * e^7, or 1,000, times (the Chernoff bound of a Poisson count). */
bool is_beyond_chance(float count, float expected);

#endif
