#include "cli/context.h"
#include "cli/envelope.h"
#include "cli/mta/client.h"
#include "cli/output.h"
#include "engine/header_facts.h"

#include <limits.h>
#include <unistd.h>

enum {
    TIMEOUT_MS = 300000 /* Postfix's milter_content_timeout */
};

static int find_socket(struct cli *cli, struct endpoint *milter)
{
    const char *named = cli_value(cli, "socket");
    struct error error;
    if (named)
        return endpoint_parse(named, NULL, milter, &error)
                   ? EX_OK
                   : cli_fail(cli, EX_USAGE, "--socket: %s", error.text);
    const struct config *config = cli_config(cli, CONFIG_SETTINGS);
    if (!config)
        return EX_CONFIG;
    *milter = config->socket;
    return EX_OK;
}

/* Does for --user what a pickup service does. */
static int add_user_field(struct cli *cli, struct envelope *session, struct message_file *file)
{
    struct unix_user user;
    struct headers fields = {0};
    if (!user_identify(&cli->arena, session->user, &user) ||
        !span_to_number(span_of(user.uid), UINT32_MAX, &(uint64_t){0}))
        return cli_fail(cli, EX_NOUSER, "there is no user \"%s\"; give its number", session->user);
    if (!session->service) {
        const struct config *config = cli_config(cli, CONFIG_SETTINGS);
        if (!config)
            return EX_CONFIG;
        if (!config->pickup_services.count)
            return cli_fail(cli, EX_CONFIG, "--user needs pickup_services in %s", config->path);
        session->service = config->pickup_services.items[0];
    }
    headers_add(&fields, &cli->arena, span_of(USER_FIELD),
                span_of(arena_printf(&cli->arena, " %s", user.uid)));
    headers_append_all(&fields, &cli->arena, &file->headers);
    file->headers = fields;
    return cli->arena.failed ? cli_fail(cli, EX_OSERR, "out of memory") : EX_OK;
}

static json_t *json_fields(const struct headers *headers)
{
    json_t *array = json_array();
    for (size_t i = 0; i < headers->count; i++)
        json_array_append_new(array, json_text(headers->fields[i].raw.p));
    return array;
}

static int print_result(struct cli *cli, struct message_file *file, const char *queue_id,
                        const struct mta_result *result)
{
    static const struct outcome no_edits;
    const char *verdict = mta_verdict_name(result->verdict);
    bool kept = result->verdict == MTA_ACCEPT || result->verdict == MTA_QUARANTINE;
    int code = kept ? EXIT_YES : result->verdict == MTA_DEFER ? EX_TEMPFAIL : EXIT_NO;
    if (cli->json)
        return cli_print_json(cli,
                              json_pack("{s:s, s:s, s:o, s:o, s:o, s:o}", "queue_id", queue_id,
                                        "verdict", verdict, "reply", json_text(result->reply),
                                        "refused", json_texts(&result->refused), "added",
                                        json_fields(&result->added), "removed",
                                        json_fields(&result->removed)),
                              code);
    file->headers = result->headers;
    file->body = result->body;
    if (kept)
        message_file_write(stdout, file, &no_edits);
    for (size_t i = 0; kept && i < result->refused.count; i++)
        cli_fail(cli, code, "%s: recipient %s was refused", queue_id, result->refused.items[i]);
    return cli_fail(cli, code, "%s: %s%s%s", queue_id, verdict, result->reply ? ": " : "",
                    result->reply ? result->reply : "");
}

static int converse(struct cli *cli, const struct endpoint *milter, struct message_file *file,
                    const struct envelope *session)
{
    char queue_id[32];
    snprintf(queue_id, sizeof queue_id, "%05lX%06X", (unsigned long)session->now & 0xfffff,
             (unsigned)getpid());
    struct mta_message message = {queue_id, session->sender, *cli_values(cli, "rcpt"),
                                  file->headers, file->body};
    struct mta_result result;
    struct error error;
    /* No MTA has a message without a recipient. This one is nobody's forward. */
    if (!message.recipients.count)
        strings_add(&message.recipients, &cli->arena, "recipient@example.invalid");

    struct mta *mta = mta_open(milter, session, TIMEOUT_MS, &error);
    if (!mta)
        return cli_fail(cli, EX_UNAVAILABLE, "%s; is relayflowd running?", error.text);
    bool ok = mta_send(mta, &cli->arena, &message, &result, &error);
    mta_close(mta);
    return ok ? print_result(cli, file, queue_id, &result)
              : cli_fail(cli, EX_UNAVAILABLE, "%s", error.text);
}

static int run(struct cli *cli)
{
    char host[HOST_NAME_MAX + 1] = "";
    struct message_file file;
    struct envelope session;
    struct endpoint milter;
    struct error error;
    int code = find_socket(cli, &milter);
    if (code != EX_OK)
        return code;
    if (!cli->args.count && isatty(STDIN_FILENO))
        return cli_fail(cli, EX_USAGE, "send needs a message file, or a message on its input");
    code =
        message_file_read(&cli->arena, cli->args.count ? cli->args.items[0] : "-", &file, &error);
    if (code != EX_OK)
        return cli_fail(cli, code, "%s", error.text);
    if (!cli_envelope(cli, &file, &session))
        return EX_USAGE;
    if (gethostname(host, sizeof host - 1) == 0)
        session.mta_name = host;
    code = session.user ? add_user_field(cli, &session, &file) : EX_OK;
    return code == EX_OK ? converse(cli, &milter, &file, &session) : code;
}

const struct command command_send = {
    .name = "send",
    .summary = "pass a message through the running daemon, as an MTA would",
    .arguments = "[FILE]",
    .max_args = 1,
    .description =
        "Hands a message (standard input without FILE) to the daemon's socket, and prints it\n"
        "as the MTA would queue it. Nothing is delivered, but the daemon logs the message and\n"
        "counts it against limits. The queue id and the verdict go to standard error.\n"
        "Exit: 0 accepted or quarantined, 1 rejected, 75 deferred, 69 no daemon.",
    .example = "relayflow send message.eml --login alice@customer.example\n"
               "relayflow send message.eml --client 192.0.2.1 --rcpt info@customer.example",
    .options = (const struct cli_option[]){{"socket", "SOCKET",
                                            "talk to this milter, not to the configured one"},
                                           CLI_ENVELOPE_OPTIONS,
                                           {0}},
    .run = run,
};
