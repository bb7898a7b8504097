#include "cli/context.h"
#include "cli/log_scan.h"
#include "cli/output.h"
#include "util/clock.h"
#include "watch/detector.h"
#include "watch/service.h"
#include "watch/writers.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

struct replay {
    struct cli *cli;
    struct detector *detector;
    struct writers writers;
    json_t *findings;
    uint64_t stops, notices, deliveries;
};

static bool show_finding(void *data, const struct finding *finding)
{
    struct replay *replay = data;
    char time[CLOCK_TEXT_SIZE];
    const char *signal = watch_signal_name(finding->signal),
               *action = watch_action_name(finding->action);
    clock_format(finding->time, time);
    *(finding->action == WATCH_NOTIFY ? &replay->notices : &replay->stops) += 1;
    if (replay->cli->json)
        return json_array_append_new(
                   replay->findings,
                   json_pack("{s:s, s:o, s:o, s:o, s:s, s:s, s:o}", "time", time, "rfid",
                             json_name(finding->rfid), "identity", json_name(finding->identity),
                             "customer", json_name(finding->customer), "signal", signal, "action",
                             action, "reason", json_text(finding->reason))) == 0;
    printf("%s %s %s (%s): %s\n", time, action,
           cli_printable(replay->cli, finding_subject(finding)), signal,
           cli_printable(replay->cli, finding->reason));
    return true;
}

static bool believe(void *data, const struct log_record *record)
{
    struct replay *replay = data;
    return writers_believe(&replay->writers, record);
}

static bool visit_event(void *data, const struct log_event *event)
{
    struct replay *replay = data;
    replay->deliveries += event->kind == EVENT_DELIVERY && event->message;
    return detector_visit(replay->detector, event);
}

static int sum_up(const struct replay *replay, const struct log_scan *scan)
{
    if (!scan->entries)
        cli_fail(replay->cli, EX_OK,
                 "warning: the log has no line of relayflowd; name it with --log");
    else if (!replay->deliveries)
        cli_fail(replay->cli, EX_OK,
                 "warning: the log has no deliveries, so bounces go unseen; add the MTA's log, and "
                 "see that the logs' times agree");
    if (replay->cli->json)
        return cli_print_json(replay->cli, json_incref(replay->findings), EX_OK);
    printf("messages: %" PRIu64 ", stops: %" PRIu64 ", notices: %" PRIu64 "; nothing was changed\n",
           scan->entries, replay->stops, replay->notices);
    return EX_OK;
}

static int run_replay(struct cli *cli)
{
    const struct config *config = cli_config_or_defaults(cli, CONFIG_CUSTOMERS);
    if (!config)
        return EX_CONFIG;
    struct replay replay = {cli, detector_new(config, show_finding, &replay),
                            .findings = json_array()};
    struct log_scan scan = {
        .visit_event = visit_event, .believe = believe, .data = &replay, .takes_pipe = true};
    writers_find(&replay.writers, config);
    int code = replay.detector && replay.findings ? log_scan_run(cli, &scan)
                                                  : cli_fail(cli, EX_OSERR, "out of memory");
    if (code == EX_OK)
        code = sum_up(&replay, &scan);
    json_decref(replay.findings);
    detector_free(replay.detector);
    return code;
}

/* Empty for the journal, which is the only log that says who wrote a line. */
static struct strings logs_to_follow(struct cli *cli)
{
    struct strings logs = cli_flag(cli, "log") ? *cli_values(cli, "log") : cli->config->watch.logs;
    if (!logs.count && access("/run/systemd/journal", F_OK) != 0)
        strings_add(&logs, &cli->arena,
                    access("/var/log/maillog", F_OK) == 0 ? "/var/log/maillog"
                                                          : "/var/log/mail.log");
    return logs;
}

static int run(struct cli *cli)
{
    if (cli_flag(cli, "replay"))
        return run_replay(cli);
    if (cli->json || cli_flag(cli, "since") || cli_flag(cli, "until"))
        return cli_fail(cli, EX_USAGE, "--json, --since and --until go with --replay");
    struct config *config = cli_config(cli, CONFIG_CUSTOMERS);
    if (!config)
        return EX_CONFIG;
    if (!config->watch.enabled)
        return cli_fail(cli, EXIT_NO,
                        "%s has no watch group, so nothing is watched; see what it would do with "
                        "--replay, then add watch = { notify = \"ADDRESS\"; }; and run `systemctl "
                        "restart relayflow-watch`",
                        config->path);
    struct strings logs = logs_to_follow(cli);
    struct error error;
    log_open("relayflow", config->log);
    return watch_service_run(config, &logs, &error)
               ? EX_OK
               : cli_fail(cli, EX_UNAVAILABLE, "%s", error.text);
}

const struct command command_watch = {
    .name = "watch",
    .summary = "follow the mail log, and stop a hijacked account",
    .description =
        "Follows the journal or log files. When a flow's mail bounces, draws complaints or\n"
        "comes from many unrelated networks, it blocks the flow, holds its queued mail and\n"
        "tells the operator. It never deletes mail. It runs as root, as the service\n"
        "relayflow-watch. --replay reads old logs instead, changes nothing, and prints what\n"
        "it would have done. Exit 1 if the configuration has no watch group, and 69 if it\n"
        "cannot go on.",
    .example = "relayflow watch --replay --since 30d\n"
               "relayflow watch --replay --log /var/log/mail.log*\n"
               "relayflow watch --log /var/log/mail.log",
    .options =
        (const struct cli_option[]){
            {"replay", NULL, "read the logs to their end, and only print"},
            CLI_LOG_OPTIONS,
            {0},
        },
    .run = run,
};
