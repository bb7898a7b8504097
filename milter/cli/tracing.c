#include "cli/tracing.h"

#include "cli/context.h"
#include "trace/complaint/mend.h"
#include "trace/complaint/owner.h"

static int check_memory(const struct cli *cli)
{
    return cli->arena.failed ? cli_fail(cli, EX_OSERR, "out of memory") : EX_OK;
}

int tracing_start(struct cli *cli, struct tracing *tracing)
{
    struct inquiry *inquiry = &tracing->inquiry;
    struct problems problems = {0};
    const char *trouble = NULL;
    *tracing = (struct tracing){.verifier = {.inquiry = inquiry}};
    inquiry_start(inquiry, &cli->arena);
    cli->config = config_load(cli->config_path, CONFIG_CUSTOMERS | CONFIG_SECRETS, &problems);
    for (size_t i = 0; !trouble && i < problems.count; i++)
        if (!problems.items[i].warning)
            trouble = problems.items[i].text;
    if (trouble)
        inquiry_remark(inquiry, &inquiry->notes, "Without a secret only the log can tell: %s",
                       trouble);
    inquiry->config = problems.errors ? cli_config_or_defaults(cli, CONFIG_CUSTOMERS) : cli->config;
    problems_free(&problems);
    return inquiry->config ? EX_OK : EX_CONFIG;
}

int tracing_examine(struct cli *cli, struct tracing *tracing)
{
    const struct unpacked *input = &tracing->inquiry.input;
    if (input->count && !(tracing->verifier.resolver = cli_resolver(cli)))
        return EX_CONFIG;
    for (size_t i = 0; i < input->count && !cli->arena.failed; i++)
        evidence_examine(&tracing->verifier, &input->messages[i], NULL, NULL);
    return check_memory(cli);
}

static void note_complaint(struct tracing *tracing, const struct log_event *event)
{
    struct inquiry *inquiry = &tracing->inquiry;
    const char *rfid = log_note_value(&event->note, "rfid");
    if (strcmp(log_note_value(&event->note, "counted"), "yes") != 0)
        return;
    for (size_t i = 0; i < inquiry->count; i++)
        if (strcmp(inquiry->clues[i]->identifier.text, rfid) == 0)
            strings_add(
                &tracing->counted, inquiry->arena,
                arena_printf(inquiry->arena, "%s %s", rfid, log_note_value(&event->note, "key")));
}

static bool visit(void *data, const struct log_event *event)
{
    struct tracing *tracing = data;
    struct inquiry *inquiry = &tracing->inquiry;
    if (event->kind == EVENT_MESSAGE)
        sightings_add(&inquiry->flows, event->message);
    if (event->kind == EVENT_COMPLAINT)
        note_complaint(tracing, event);
    sent_read(&inquiry->sent, &inquiry->flows, event);
    return !inquiry->arena->failed;
}

int tracing_search(struct cli *cli, struct tracing *tracing, bool read_log)
{
    struct inquiry *inquiry = &tracing->inquiry;
    struct log_scan *scan = &tracing->scan;
    scan->visit_event = visit;
    scan->data = tracing;
    int code = read_log ? log_scan_run(cli, scan) : EX_OK;
    if (code != EX_OK)
        return code;
    inquiry->logs = scan->files;
    if (scan->lines && !scan->entries)
        inquiry_remark(inquiry, &inquiry->notes,
                       "No line that was read is relayflowd's about a message. Name its log with "
                       "--log, which also keeps whois from reading standard input.");
    if (inquiry->sent.cut)
        inquiry_remark(inquiry, &inquiry->notes,
                       "Too much mail had that name to keep it all; narrow it with --since.");
    mend_all(&tracing->verifier);
    owner_search(inquiry);
    return check_memory(cli);
}

void tracing_free(struct tracing *tracing)
{
    verifier_free(&tracing->verifier);
    inquiry_free(&tracing->inquiry);
}
