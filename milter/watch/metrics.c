#include "watch/metrics.h"

#include "util/http.h"

#include <inttypes.h>

static void add_head(struct buf *out, const char *name, const char *help)
{
    buf_addf(out, "# HELP relayflow_watch_%s %s\n# TYPE relayflow_watch_%s %s\n", name, help, name,
             strstr(name, "_total") ? "counter" : "gauge");
}

static void add_plain(struct buf *out, const char *name, uint64_t value, const char *help)
{
    add_head(out, name, help);
    buf_addf(out, "relayflow_watch_%s %" PRIu64 "\n", name, value);
}

static void add_all(struct buf *out, const struct watch_metrics *metrics)
{
    static const char *const steps[STEP_COUNT] = {"block", "hold", "notify", "save"};
    add_head(out, "actions_total", "Stops and notices.");
    for (enum watch_signal signal = 0; signal < SIGNAL_COUNT; signal++)
        for (enum watch_action action = 0; action < WATCH_ACTION_COUNT; action++)
            buf_addf(out,
                     "relayflow_watch_actions_total{signal=\"%s\",action=\"%s\"} %" PRIu64 "\n",
                     watch_signal_name(signal), watch_action_name(action),
                     (uint64_t)metrics->findings[signal][action]);
    add_head(out, "failures_total", "Steps that failed, and are tried again.");
    for (size_t i = 0; i < STEP_COUNT; i++)
        buf_addf(out, "relayflow_watch_failures_total{step=\"%s\"} %" PRIu64 "\n", steps[i],
                 (uint64_t)metrics->failures[i]);
    add_plain(out, "stopped_flows", metrics->stopped,
              "Flows that it stopped, and are still blocked.");
    add_plain(out, "held_messages_total", metrics->held, "Queued messages that it held.");
    add_plain(out, "flows", metrics->flows, "Flows that it knows.");
    add_plain(out, "lines_total", metrics->lines, "Lines read.");
    add_plain(out, "ignored_lines_total", metrics->ignored, "Lines that the wrong user wrote.");
    add_plain(out, "messages_total", metrics->messages, "The daemon's lines about messages.");
    add_plain(out, "deliveries_total", metrics->deliveries,
              "Delivery attempts joined to a message.");
    add_plain(out, "log_time_seconds", metrics->log_time,
              "The time of the latest line about mail.");
    add_plain(out, "caught_up", metrics->caught_up, "1 if it has read to the end of the log.");
}

unsigned watch_metrics_page(void *metrics, const char *path, struct buf *out)
{
    if (strcmp(path, "/metrics") == 0)
        add_all(out, metrics);
    else
        buf_adds(out, "ok\n");
    return HTTP_OK;
}
