/* The counts, and the page that shows them. The listener is in metrics_server.c. */
#include "daemon/metrics.h"

#include "daemon/metrics_page.h"
#include "mail/verdict.h"

#include <inttypes.h>

enum {
    VERDICT_COUNT = VERDICT_PERMERROR + 1
};

static const char *const methods[] = {"dkim", "arc", "spf", "dmarc", "mtls"};
static const int64_t bucket_us[] = {500,   1000,   2500,   5000,    10000,   25000,
                                    50000, 100000, 250000, 1000000, 5000000, 30000000};

static struct {
    atomic_uint_least64_t messages[ACTION_COUNT][FLOW_KIND_COUNT];
    atomic_uint_least64_t results[ARRAY_LEN(methods)][VERDICT_COUNT];
    atomic_uint_least64_t failures, warnings, missed_keys;
    atomic_uint_least64_t durations[ARRAY_LEN(bucket_us) + 1], duration_us;
    atomic_uint_least64_t connections, reloads[2];
    atomic_int_least64_t open_connections;
    atomic_bool reload_failed;
} counts;

static void count_result(const struct authres_result *result)
{
    for (size_t method = 0; method < ARRAY_LEN(methods); method++) {
        if (strcmp(result->method, methods[method]) != 0)
            continue;
        for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
            if (strcmp(result->result, verdict_name((enum verdict)verdict)) == 0)
                counts.results[method][verdict]++;
    }
}

void metrics_count_message(const struct outcome *outcome, int64_t finish_us)
{
    counts.messages[outcome->action][outcome->flow.kind]++;
    if (outcome->internal_failure)
        counts.failures++;
    if (outcome->warning)
        counts.warnings++;
    if (outcome->key_fix)
        counts.missed_keys++;
    for (size_t i = 0; i < outcome->results.count; i++)
        count_result(&outcome->results.results[i]);

    size_t bucket = 0;
    while (bucket < ARRAY_LEN(bucket_us) && finish_us > bucket_us[bucket])
        bucket++;
    counts.durations[bucket]++;
    counts.duration_us += finish_us > 0 ? (uint64_t)finish_us : 0;
}

void metrics_count_connection(int change)
{
    counts.open_connections += change;
    if (change > 0)
        counts.connections += (uint64_t)change;
}

void metrics_count_reload(bool succeeded)
{
    counts.reloads[succeeded]++;
    counts.reload_failed = !succeeded;
}

static void describe(struct buf *out, const char *name, const char *type, const char *help)
{
    buf_addf(out, "# HELP relayflow_%s %s\n# TYPE relayflow_%s %s\n", name, help, name, type);
}

static void single(struct buf *out, const char *name, const char *type, uint64_t value,
                   const char *help)
{
    describe(out, name, type, help);
    buf_addf(out, "relayflow_%s %" PRIu64 "\n", name, value);
}

/* Series at zero are shown too, so that the first event counts as an increase. */
static void write_messages(struct buf *out)
{
    describe(out, "messages_total", "counter", "Messages, by what was done and kind of flow.");
    for (int action = 0; action < ACTION_COUNT; action++)
        for (int kind = 0; kind < FLOW_KIND_COUNT; kind++)
            buf_addf(out, "relayflow_messages_total{action=\"%s\",flow=\"%s\"} %" PRIu64 "\n",
                     action_name((enum action)action),
                     kind == FLOW_NONE ? "none" : flow_kind_name((enum flow_kind)kind),
                     (uint64_t)counts.messages[action][kind]);

    describe(out, "results_total", "counter", "Authentication results, by method.");
    for (size_t method = 0; method < ARRAY_LEN(methods); method++)
        for (int verdict = 0; verdict < VERDICT_COUNT; verdict++)
            buf_addf(out, "relayflow_results_total{method=\"%s\",result=\"%s\"} %" PRIu64 "\n",
                     methods[method], verdict_name((enum verdict)verdict),
                     (uint64_t)counts.results[method][verdict]);

    single(out, "internal_failures_total", "counter", counts.failures,
           "Messages that on_error decided.");
    single(out, "warnings_total", "counter", counts.warnings, "Messages logged with a warning.");
    single(out, "key_fallbacks_total", "counter", counts.missed_keys,
           "Messages that got the relay's key although their From domain has one.");
}

static void write_durations(struct buf *out)
{
    describe(out, "finish_seconds", "histogram", "Time from a message's end to its verdict.");
    uint64_t total = 0;
    for (size_t i = 0; i < ARRAY_LEN(bucket_us); i++) {
        total += counts.durations[i];
        buf_addf(out, "relayflow_finish_seconds_bucket{le=\"%g\"} %" PRIu64 "\n",
                 (double)bucket_us[i] / 1e6, total);
    }
    total += counts.durations[ARRAY_LEN(bucket_us)];
    buf_addf(out, "relayflow_finish_seconds_bucket{le=\"+Inf\"} %" PRIu64 "\n", total);
    buf_addf(out, "relayflow_finish_seconds_sum %.6f\n", (double)counts.duration_us / 1e6);
    buf_addf(out, "relayflow_finish_seconds_count %" PRIu64 "\n", total);
}

static void write_process(struct buf *out, time_t started)
{
    int64_t open = counts.open_connections;
    describe(out, "build_info", "gauge", "The version that is running.");
    buf_adds(out, "relayflow_build_info{version=\"" PACKAGE_VERSION "\"} 1\n");
    single(out, "start_time_seconds", "gauge", (uint64_t)started, "When the daemon started.");
    single(out, "connections", "gauge", open > 0 ? (uint64_t)open : 0,
           "Open connections from the MTA.");
    single(out, "connections_total", "counter", counts.connections, "Connections from the MTA.");
    describe(out, "reloads_total", "counter", "Reloads, by result.");
    for (int succeeded = 0; succeeded < 2; succeeded++)
        buf_addf(out, "relayflow_reloads_total{result=\"%s\"} %" PRIu64 "\n",
                 succeeded ? "success" : "failure", (uint64_t)counts.reloads[succeeded]);
    single(out, "last_reload_successful", "gauge", !counts.reload_failed,
           "0 if the last reload failed, so that older settings are in use.");
}

static void write_engine(struct buf *out, const struct engine *engine)
{
    struct limiter_status status = limiter_status(engine->limiter);
    single(out, "customers", "gauge", engine->config->customers.count, "Configured customers.");
    single(out, "policies", "gauge", engine->config->policies.count, "Configured policies.");
    single(out, "blocks", "gauge", status.blocks, "Blocks in force.");
    single(out, "limit_counters", "gauge", status.counters, "Counters of limits in memory.");
    single(out, "uncounted_total", "counter", status.uncounted,
           "Messages that escaped default_limit for lack of room for a counter.");

    describe(out, "policy_verdicts_total", "counter", "Verdicts of policies, limits and blocks.");
    for (int dry_run = 0; dry_run < 2; dry_run++)
        for (int action = POLICY_ACCEPT; action <= POLICY_QUARANTINE; action++)
            buf_addf(out,
                     "relayflow_policy_verdicts_total{action=\"%s\",dry_run=\"%s\"} %" PRIu64 "\n",
                     policy_action_name((enum policy_action)action), dry_run ? "true" : "false",
                     status.verdicts[dry_run][action]);
    if (!status.redis_configured)
        return;
    single(out, "redis_up", "gauge", status.redis_up, "0 while mail flows on local counters.");
    single(out, "redis_outages_total", "counter", status.redis_outages,
           "Times that Redis became unavailable.");
}

void metrics_write_page(struct buf *out, const struct engine *engine, time_t started)
{
    write_process(out, started);
    write_messages(out);
    write_durations(out);
    if (engine)
        write_engine(out, engine);
}
