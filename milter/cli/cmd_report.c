#include "cli/log_scan.h"
#include "cli/report/report.h"
#include "mail/domain.h"

#include <inttypes.h>

enum {
    TEXT_ROWS = 20,
    HTML_ROWS = 200
};

static bool read_top(const struct cli *cli, size_t *top)
{
    const char *text = cli_value(cli, "top");
    uint64_t number = cli->json ? SIZE_MAX : cli_flag(cli, "html") ? HTML_ROWS : TEXT_ROWS;
    if (text && strcmp(text, "all") == 0) {
        number = SIZE_MAX;
    } else if (text && (!span_to_number(span_of(text), SIZE_MAX, &number) || !number)) {
        cli_fail(cli, EX_USAGE, "--top takes a number of rows, or all");
        return false;
    }
    *top = (size_t)number;
    return true;
}

static bool read_domain(struct cli *cli, const char *option, const char **domain)
{
    const char *text = cli_value(cli, option);
    struct error error;
    if (!text || (*domain = domain_normalize(&cli->arena, span_of(text), &error)))
        return true;
    cli_fail(cli, EX_USAGE, "--%s: %s", option, error.text);
    return false;
}

static bool visit(void *report, const struct log_event *event)
{
    return report_add(report, event, false);
}

static bool visit_earlier(void *report, const struct log_event *event)
{
    return report_add(report, event, true);
}

static int explain_nothing(const struct cli *cli, const struct log_scan *scan)
{
    if (scan->entries)
        return cli_fail(cli, EXIT_NO, "the options leave out all %" PRIu64 " messages of the log",
                        scan->entries);
    return cli_fail(cli, EXIT_NO,
                    "none of the log's %" PRIu64 " lines is relayflowd's about a message",
                    scan->lines);
}

static int make_report(struct cli *cli, struct report *report)
{
    struct log_scan scan = {
        .visit_event = visit, .visit_earlier = visit_earlier, .data = report, .takes_pipe = true};
    bool html = cli_flag(cli, "html");
    size_t top;
    if (html && cli->json)
        return cli_fail(cli, EX_USAGE, "choose one of --html and --json");
    if (!read_top(cli, &top) || !read_domain(cli, "customer", &report->customer) ||
        !read_domain(cli, "signer", &report->signer))
        return EX_USAGE;
    int code = log_scan_run(cli, &scan);
    if (code != EX_OK)
        return code;
    if (!scan.files.count)
        return cli_fail(cli, EX_NOINPUT,
                        "found no mail log, and no mail in the journal; run it as root or in the "
                        "group adm, or name a log with --log");

    bool (*print)(FILE *, const struct report *, size_t) = html        ? report_print_html
                                                           : cli->json ? report_print_json
                                                                       : report_print_text;
    if (!report_finish(report) || !print(stdout, report, top))
        return cli_fail(cli, EX_OSERR, "out of memory");
    return report_is_empty(report) ? explain_nothing(cli, &scan) : EXIT_YES;
}

static int run(struct cli *cli)
{
    struct report report;
    report_start(&report);
    int code = make_report(cli, &report);
    report_free(&report);
    return code;
}

static const struct cli_option options[] = {
    CLI_LOG_OPTIONS,
    {"customer", "DOMAIN", "count only this customer's mail"},
    {"signer", "DOMAIN", "count only received mail that this domain signed or sealed"},
    {"top", "N", "rows in each table, or all (default: 20; 200 in HTML; all in JSON)"},
    {"html", NULL, "print one self-contained page with charts"},
    {0},
};

const struct command command_report = {
    .name = "report",
    .summary = "sum up the mail log by customer, flow and signer",
    .description =
        "Shows volume, actions, and first and last seen for each customer, flow and signer of\n"
        "received mail, and the flows that suddenly grew. From the MTA's lines it adds what was\n"
        "delivered, bounced and deferred, and the commonest refusals; also complaints, and what\n"
        "watch did. It needs no configuration. Without --log it reads what is piped in, or else\n"
        "/var/log/mail.log* and /var/log/maillog*, or else the journal. Output is in UTC.\n\n"
        "Exits with 1 if it found no message to count.",
    .example = "relayflow report --since today\n"
               "relayflow report --html --log /var/log/mail.log* > report.html\n"
               "docker compose logs | relayflow report",
    .options = options,
    .run = run,
};
