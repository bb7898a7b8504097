/* The `watch` group. docs/watch.md says what each threshold does. */
#ifndef CONFIG_WATCH_SETTINGS_H
#define CONFIG_WATCH_SETTINGS_H

#include "util/endpoint.h"
#include "util/strings.h"

#define WATCH_ACTION_NAMES "quarantine", "defer", "reject", "notify"

enum watch_action {
    WATCH_QUARANTINE,
    WATCH_DEFER,
    WATCH_REJECT,
    WATCH_NOTIFY,
    WATCH_ACTION_COUNT
};

struct watch_settings {
    bool enabled; /* the file has the group */
    enum watch_action action;
    const char *notify; /* an address, or the path of a program */
    struct strings exempt;
    struct strings logs;
    struct endpoint metrics;

    double bounce_share;
    double spam_share;
    unsigned min_bounces;
    unsigned client_networks;
    int64_t client_window_ms;
    double complaint_share;
    unsigned min_complaints;
    unsigned volume_factor;
    unsigned min_volume;
};

#endif
