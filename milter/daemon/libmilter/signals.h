/* The daemon's signals, taken by the main thread alone. */
#ifndef DAEMON_LIBMILTER_SIGNALS_H
#define DAEMON_LIBMILTER_SIGNALS_H

#include <stdbool.h>

enum event {
    EVENT_NONE,
    EVENT_RELOAD,
    EVENT_STOP
};

/* Before any thread starts. Signals that come from then on wait for signals_wait. */
void signals_take_over(void);

/* EVENT_NONE after `timeout_ms`, unless that is negative. */
enum event signals_wait(int timeout_ms);

#endif
