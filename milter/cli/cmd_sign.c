#include "cli/context.h"
#include "cli/output.h"
#include "cli/rehearsal.h"

static int print_json(struct cli *cli, const struct outcome *outcome, int code)
{
    json_t *result = rehearsal_json(outcome);
    json_t *added = json_array();
    for (size_t i = 0; i < outcome->added.count; i++)
        json_array_append_new(added, json_text(outcome->added.fields[i].raw.p));
    json_object_set_new(result, "added", added);
    json_object_set_new(result, "removed", json_integer((json_int_t)outcome->removal_count));
    return cli_print_json(cli, result, code);
}

static int run(struct cli *cli)
{
    struct message_file file;
    struct message *message = NULL;
    const struct outcome *outcome = NULL;
    struct error error;
    int code =
        message_file_read(&cli->arena, cli->args.count ? cli->args.items[0] : "-", &file, &error);
    if (code != EX_OK)
        return cli_fail(cli, code, "%s", error.text);
    code = rehearsal_run(cli, &file, &message, &outcome);
    if (code != EX_OK)
        return code;

    code = cli_exit_code(outcome->action);
    if (cli->json) {
        code = print_json(cli, outcome, code);
    } else {
        struct buf line = {0};
        if (code == EXIT_YES)
            message_file_write(stdout, &file, outcome);
        fflush(stdout);
        outcome_describe(outcome, NULL, &line);
        fprintf(stderr, "%s\n", buf_str(&line));
        buf_free(&line);
    }
    message_free(message);
    return code;
}

const struct command command_sign = {
    .name = "sign",
    .summary = "sign or seal a message file, as the daemon would",
    .arguments = "[FILE]",
    .max_args = 1,
    .description =
        "Puts a message (default: standard input) through the daemon's engine. The message goes\n"
        "to standard output with its new header fields, and the log line to standard error.\n"
        "Exit 0 if it would be accepted, 1 if rejected, 75 if deferred.",
    .example = "relayflow sign --login alice@customer.example message.eml > signed.eml\n"
               "relayflow sign --client 192.0.2.1 --rcpt bob@customer.example message.eml",
    .options =
        (const struct cli_option[]){
            CLI_ENVELOPE_OPTIONS, {"at", "TIME", "act as at that time"}, CLI_DNS_OPTIONS, {0}},
    .run = run,
};
