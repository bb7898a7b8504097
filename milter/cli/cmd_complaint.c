#include "cli/context.h"
#include "cli/output.h"
#include "cli/tracing.h"
#include "trace/complaint/conclusion.h"
#include "trace/complaint/count.h"
#include "trace/complaint/reporter.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/user.h"

#include <unistd.h>

enum {
    REPORT_MAX = 64 * 1024 * 1024
};

struct outcome {
    struct reporter reporter;
    struct count count;
};

static const char *or_null(const char *text)
{
    return text && text[0] ? text : NULL;
}

/* Where logins share an identifier, only a signed Message-ID may pick one. */
static const char *identity_of(const struct count *count)
{
    const struct clue *clue = count->clue;
    const struct account *account = clue ? conclusion_account(clue) : NULL;
    bool picked = clue && clue->shared;
    if (picked && !(count->mail && clue->signs_message_id && count->mail->message_id[0]))
        return NULL;
    return account ? or_null(account->name) : NULL;
}

static bool believe(void *tracing, const struct log_record *record)
{
    return writers_believe(&((struct tracing *)tracing)->writers, record);
}

static const char *user_warning(struct cli *cli, struct tracing *tracing)
{
    const struct log_record ours = {.program = span_of("relayflow"),
                                    .text = span_of("complaint "),
                                    .has_uid = true,
                                    .uid = geteuid()};
    char name[USER_NAME_SIZE];
    if (believe(tracing, &ours))
        return NULL;
    return arena_printf(&cli->arena,
                        "in the journal this line counts only if complaints.user is %s",
                        user_name(ours.uid, name));
}

static int log_outcome(struct cli *cli, struct tracing *tracing, const struct outcome *outcome)
{
    const struct inquiry *inquiry = &tracing->inquiry;
    const struct count *count = &outcome->count;
    const struct clue *clue = count->clue;
    const char *refusal = outcome->reporter.refusal ? outcome->reporter.refusal : count->refusal;
    time_t sent = count->mail && count->mail->time ? count->mail->time : clue ? clue->signed_at : 0;
    char when[CLOCK_TEXT_SIZE];
    const char *const fields[][2] = {
        {"rfid", clue ? clue->identifier.text : NULL},
        {"identity", identity_of(count)},
        {"customer", clue ? or_null(clue->customer) : NULL},
        {"queue_id", count->mail ? count->mail->queue_id : NULL},
        {"reporter", outcome->reporter.domain},
        {"proof", proof_name(clue ? clue->proof : PROOF_NONE)},
        {"counted", refusal ? "no" : "yes"},
        {"key", count->key},
        {"flow", clue ? clue->kind : NULL},
        {"sent", sent ? clock_format(sent, when) : NULL},
        {"by", count->by},
        {"skipped", !clue && inquiry->input.skipped.count ? inquiry->input.skipped.items[0] : NULL},
        {"warning", refusal ? NULL : user_warning(cli, tracing)},
        {"reason", refusal},
    };
    struct buf text = {0};
    buf_adds(&text, "complaint");
    for (size_t i = 0; i < ARRAY_LEN(fields); i++)
        log_add_field(&text, fields[i][0], fields[i][1]);
    const char *line = arena_take(&cli->arena, &text);
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    log_open("relayflow", cli->config->log);
    if (!log_line(line))
        return cli_fail(cli, EX_IOERR, "cannot write to the log");

    if (!cli->json && cli->config->log == LOG_TO_SYSLOG)
        puts(line);
    json_t *object = cli->json ? json_object() : NULL;
    for (size_t i = 0; object && i < ARRAY_LEN(fields); i++)
        json_object_set_new(object, fields[i][0],
                            strcmp(fields[i][0], "counted") == 0 ? json_boolean(!refusal)
                                                                 : json_text(fields[i][1]));
    return cli->json ? cli_print_json(cli, object, EX_OK) : EX_OK;
}

/* What would be judged otherwise once the trouble is over. */
static int check_trouble(struct cli *cli, const struct tracing *tracing,
                         const struct outcome *outcome)
{
    const struct clue *clue = outcome->count.clue;
    if (outcome->reporter.dns_trouble)
        return cli_fail(cli, EX_TEMPFAIL, "%s", outcome->reporter.refusal);
    if (outcome->reporter.refusal)
        return EX_OK;
    if (tracing->scan.unreadable && !tracing->scan.entries)
        return cli_fail(cli, EX_TEMPFAIL,
                        "this user cannot read the mail log; give it the group adm");
    if (clue && clue->proof == PROOF_DNS_TROUBLE)
        return cli_fail(cli, EX_TEMPFAIL, "cannot look up the key %s of %s", clue->selector,
                        clue->signer);
    return EX_OK;
}

static int trace_report(struct cli *cli, struct tracing *tracing, const struct message_file *report,
                        struct outcome *outcome)
{
    struct inquiry *inquiry = &tracing->inquiry;
    struct dns_resolver *resolver = cli_resolver(cli);
    if (!resolver)
        return EX_CONFIG;
    outcome->reporter = reporter_check(&cli->arena, cli->config, resolver, report);
    /* A reporter's signature does not keep others from adding fields to the header. */
    unpack_body(&inquiry->input, report);
    int code = tracing_examine(cli, tracing);
    /* Spam comes to this address too, and is not worth a pass over the log. */
    if (code == EX_OK)
        code = tracing_search(
            cli, tracing, inquiry->count || inquiry->mentioned.count || !outcome->reporter.refusal);
    if (code != EX_OK)
        return code;
    struct count *count = &outcome->count;
    *count = count_complaint(inquiry, &report->headers);
    if (!count->refusal &&
        strings_contain(&tracing->counted, arena_printf(&cli->arena, "%s %s",
                                                        count->clue->identifier.text, count->key)))
        count->refusal = "this message and recipient were counted before";
    return check_trouble(cli, tracing, outcome);
}

/* What is wrong with the report itself is no trouble: it would be as wrong on each further try. */
static int read_report(struct cli *cli, struct tracing *tracing, struct outcome *outcome)
{
    struct buf text = {0};
    struct message_file report;
    struct error error;
    int code = EX_OK;
    if (file_read("-", REPORT_MAX, &text, &error)) {
        if (message_file_parse(&cli->arena, buf_span(&text), &report, &error))
            code = trace_report(cli, tracing, &report, outcome);
        else
            outcome->count.refusal = "it is no mail message";
    } else if (text.len > REPORT_MAX) {
        outcome->count.refusal =
            arena_printf(&cli->arena, "it is larger than %d MB", REPORT_MAX >> 20);
    } else {
        code = cli_fail(cli, EX_IOERR, "%s", error.text);
    }
    buf_free(&text);
    return code;
}

static int run(struct cli *cli)
{
    struct tracing tracing;
    struct outcome outcome = {0};
    if (strings_contain(cli_values(cli, "log"), "-"))
        return cli_fail(cli, EX_USAGE, "standard input is the report, and cannot be the log too");
    /* The defaults list no reporter, so without the file every report would go uncounted. */
    cli->config_named = true;
    int code = tracing_start(cli, &tracing);
    if (code == EX_OK) {
        tracing.writers.ignored = 1; /* it is for watch to warn of forged lines */
        writers_find(&tracing.writers, cli->config);
        tracing.scan.believe = believe;
        code = read_report(cli, &tracing, &outcome);
    }
    if (code == EX_OK)
        code = log_outcome(cli, &tracing, &outcome);
    tracing_free(&tracing);
    return code;
}

static const struct cli_option options[] = {CLI_LOG_OPTIONS, CLI_DNS_OPTIONS, {0}};

const struct command command_complaint = {
    .name = "complaint",
    .summary = "log a feedback loop's report, as the pipe of an alias",
    .description =
        "Reads one report of up to 64 MB from standard input, traces it as whois does, and\n"
        "logs one line. That says counted=yes if a domain in complaints.reporters has signed\n"
        "the report, and it is about mail that we sent. The same message and recipient count\n"
        "once. It needs the configuration and the mail log, and no signing key.\n\n"
        "Exits with 0 once the line is logged, counted or not. Any trouble gives 75, so that\n"
        "the MTA keeps the report and tries again.",
    .example = "relayflow complaint <report.eml\n"
               "relayflow complaint --since 30d --json <report.eml",
    .options = options,
    .run = run,
    .failure_code = EX_TEMPFAIL,
};
