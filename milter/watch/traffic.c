#include "watch/traffic.h"

#include <math.h>

static void advance(struct traffic *traffic, time_t time)
{
    time_t elapsed = time - traffic->latest;
    if (elapsed <= 0)
        return;
    if (time / HOUR != traffic->latest / HOUR) {
        traffic->busiest_hour = fmaxf(traffic->busiest_hour, traffic->this_hour);
        traffic->this_hour = 0;
    }
    traffic->busiest_hour = faded(traffic->busiest_hour, elapsed, 30 * (time_t)DAY);
    traffic->recipients = faded(traffic->recipients, elapsed, 7 * (time_t)DAY);
    traffic->complaints = faded(traffic->complaints, elapsed, 7 * (time_t)DAY);
    traffic->latest = time;
}

bool traffic_add_message(struct traffic *traffic, const struct watch_settings *settings,
                         time_t time, uint64_t recipients, bool past_known, struct buf *reason)
{
    advance(traffic, time);
    float limit =
        fmaxf((float)settings->min_volume, (float)settings->volume_factor * traffic->busiest_hour);
    bool below = traffic->this_hour < limit;
    traffic->recipients += (float)recipients;
    traffic->this_hour += (float)recipients;
    if (!past_known || !below || traffic->this_hour < limit)
        return false;
    buf_addf(reason, "it sent to %.0f recipients within an hour; its busiest hour lately had %.0f",
             (double)traffic->this_hour, (double)traffic->busiest_hour);
    return true;
}

bool traffic_add_complaint(struct traffic *traffic, const struct watch_settings *settings,
                           time_t time, struct buf *reason)
{
    advance(traffic, time);
    float found = ++traffic->complaints;
    float tolerated = (float)settings->complaint_share * fmaxf(traffic->recipients, found);
    if (roundf(found) < (float)settings->min_complaints || !is_beyond_chance(found, tolerated))
        return false;
    buf_addf(reason, "%.0f complaints came for about %.0f recipients, where %g%% is tolerated",
             (double)found, (double)traffic->recipients, 100 * settings->complaint_share);
    traffic->complaints = 0;
    return true;
}
