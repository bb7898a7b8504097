#include "watch/service.h"

#include "trace/log/join.h"
#include "trace/log/program.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/http.h"
#include "watch/follower.h"
#include "watch/responder.h"
#include "watch/writers.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define WATCH_STATE_DIRECTORY "/var/lib/relayflow-watch"

enum {
    TICK_MS = 100,
    RECORDS_PER_LOOK_AT_THE_CLOCK = 256,
    LOOK_BACK = 3 * DAY, /* the evidence is read again from the log, and is in no other place */
    UNJOINED_WARNING = 200
};

struct service {
    struct config *config;
    struct arena arena;
    struct ledger ledger;
    struct writers writers;
    struct watch_metrics metrics;
    struct responder responder;
    struct follower *follower;
    struct log_join *join;
    struct http_server *http;
    int64_t at_end_ms; /* when the log was first read to its end */
    bool warned;
    bool reload_due;
};

static bool visit_event(void *data, const struct log_event *event)
{
    struct service *service = data;
    service->metrics.messages += event->kind == EVENT_MESSAGE;
    service->metrics.deliveries += event->kind == EVENT_DELIVERY && event->message;
    return detector_visit(service->responder.detector, event);
}

static void reload(struct service *service)
{
    struct problems problems = {0};
    service->reload_due = false;
    struct config *config = config_load(service->config->path, CONFIG_CUSTOMERS, &problems);
    for (size_t i = 0; i < problems.count; i++)
        if (!problems.items[i].warning)
            log_error("reload failed, the old settings stay: %s", problems.items[i].text);
    if (!problems.errors) {
        struct config *old = service->config;
        service->responder.config = service->config = config;
        detector_configure(service->responder.detector, config);
        writers_find(&service->writers, config);
        config = old;
        log_info("reloaded");
    }
    config_release(config);
    problems_free(&problems);
}

/* Operators and sync reload only the daemon, but new customers and exemptions count here too. */
static bool tells_of_new_settings(const struct log_record *record)
{
    return (span_starts(record->text, "reloaded ") || span_starts(record->text, "ready on ")) &&
           (!record->program.len || program_kind_of(record->program) == PROGRAM_DAEMON);
}

/* Reads for a tick at most. False if memory ran out. */
static bool read_some(struct service *service, bool *at_end)
{
    int64_t deadline_ms = clock_ms() + TICK_MS;
    struct log_record record;
    follower_refresh(service->follower);
    for (uint64_t count = 1; !(*at_end = !follower_next(service->follower, &record)); count++) {
        service->metrics.lines++;
        bool believed = writers_believe(&service->writers, &record);
        if (believed && !log_join_push(service->join, &record))
            return false;
        service->reload_due |= believed && service->at_end_ms && tells_of_new_settings(&record);
        if (count % RECORDS_PER_LOOK_AT_THE_CLOCK == 0 && clock_ms() >= deadline_ms)
            break;
    }
    return log_join_tick(service->join, clock_ms());
}

static void take_stock(struct service *service, bool at_end)
{
    struct watch_metrics *metrics = &service->metrics;
    struct responder *responder = &service->responder;
    metrics->caught_up = at_end;
    metrics->ignored = service->writers.ignored;
    metrics->flows = detector_flows(responder->detector)->by_id.count;
    metrics->log_time = (uint64_t)detector_now(responder->detector);
    if (at_end && !service->at_end_ms)
        service->at_end_ms = clock_ms();
    /* The last events come a little after their lines. */
    if (!responder->caught_up && service->at_end_ms &&
        clock_ms() - service->at_end_ms > LOG_JOIN_DELAY_MS + 2 * TICK_MS) {
        responder->caught_up = true;
        log_info("watching; read %llu lines, with %llu flows", (unsigned long long)metrics->lines,
                 (unsigned long long)metrics->flows);
    }
    if (responder->caught_up && !service->warned && !metrics->deliveries &&
        metrics->messages >= UNJOINED_WARNING) {
        service->warned = true;
        log_warning("the log has the daemon's lines but no deliveries, so bounces go unseen; add "
                    "the MTA's log to watch.logs, and see that the logs' times agree");
    }
}

static bool follow(struct service *service, const sigset_t *signals, struct error *error)
{
    while (service->config->watch.enabled) {
        bool at_end;
        if (!read_some(service, &at_end))
            return error_set(error, "out of memory");
        if (!follower_check(service->follower, error))
            return false;
        responder_work(&service->responder);
        take_stock(service, at_end);
        int number =
            sigtimedwait(signals, NULL, &(struct timespec){0, at_end ? TICK_MS * 1000000L : 0});
        if (number > 0 && number != SIGHUP)
            break;
        if (number == SIGHUP || service->reload_due)
            reload(service);
    }
    log_info("stopped");
    return true;
}

/* By hand and under systemd it is the same file, or each would repeat what the other did. */
static const char *ledger_path(struct service *service)
{
    const char *directory = getenv("STATE_DIRECTORY");
    if (!directory && strcmp(service->config->path, CONFIG_DEFAULT_PATH) == 0 &&
        access(WATCH_STATE_DIRECTORY, W_OK) == 0)
        directory = WATCH_STATE_DIRECTORY;
    struct span place =
        directory ? span_of(directory) : file_directory(service->config->limiter.block_file);
    return arena_printf(&service->arena, "%.*s/watch.state", SPAN_ARG(place));
}

static bool listen_for_prometheus(struct service *service, struct error *error)
{
    const struct endpoint *endpoint = &service->config->watch.metrics;
    if (!endpoint->family)
        return true;
    int listener = endpoint_listen(endpoint, NULL, error);
    service->http =
        listener < 0 ? NULL : http_start(listener, watch_metrics_page, &service->metrics, error);
    return service->http || error_prefix(error, "watch.metrics: ");
}

static bool start(struct service *service, const struct strings *logs, struct error *error)
{
    struct responder *responder = &service->responder;
    *responder = (struct responder){service->config, &service->ledger,
                                    detector_new(service->config, responder_visit, responder),
                                    .metrics = &service->metrics};
    service->join = log_join_new(visit_event, service);
    const char *path = ledger_path(service);
    if (!responder->detector || !service->join || !path)
        return error_set(error, "out of memory");
    writers_find(&service->writers, service->config);
    if (!ledger_open(&service->ledger, path, error) || !listen_for_prometheus(service, error))
        return false;
    time_t read_until = service->ledger.read_until ? service->ledger.read_until : time(NULL);
    service->follower = follower_open(logs, read_until - LOOK_BACK, error);
    return service->follower != NULL;
}

bool watch_service_run(struct config *config, const struct strings *logs, struct error *error)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);

    struct service service = {config_hold(config), .ledger.lock = -1};
    bool done = start(&service, logs, error);
    if (done) {
        responder_start(&service.responder);
        done = follow(&service, &signals, error);
        responder_end(&service.responder);
    }
    http_stop(service.http);
    follower_close(service.follower);
    log_join_free(service.join);
    detector_free(service.responder.detector);
    ledger_close(&service.ledger);
    arena_free(&service.arena);
    config_release(service.config);
    return done;
}
