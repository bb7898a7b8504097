#include "watch/finding.h"

#include <math.h>

const char *watch_signal_name(enum watch_signal signal)
{
    static const char *const names[SIGNAL_COUNT] = {"bounces", "clients", "complaints", "volume"};
    return names[signal];
}

const char *watch_action_name(enum watch_action action)
{
    static const char *const names[WATCH_ACTION_COUNT] = {WATCH_ACTION_NAMES};
    return names[action];
}

const char *finding_subject(const struct finding *finding)
{
    return finding->identity[0] ? finding->identity
           : finding->target[0] ? finding->target
                                : "the relay";
}

float faded(float sum, time_t elapsed, time_t lifetime)
{
    return elapsed > 0 ? sum * expf(-(float)elapsed / (float)lifetime) : sum;
}

bool is_beyond_chance(float count, float expected)
{
    return count > expected && count * logf(count / expected) - (count - expected) >= 7;
}
