#include "cli/context.h"
#include "cli/output.h"
#include "cli/rehearsal.h"

static void print_row(struct cli *cli, const char *label, const char *value, const char *why)
{
    if (!value || !value[0])
        return;
    printf("%-11s %s\n", label, cli_printable(cli, value));
    if (why)
        printf("%-11s   because %s\n", "", cli_printable(cli, why));
}

static void print_signer(struct cli *cli, const char *label, const struct signer *signer)
{
    const struct keyring_entry *entry =
        keyring_find_signer(&cli->config->keys, signer->domain, signer->selector);
    printf("%-11s d=%s s=%s (%s, %s)\n", label, signer->domain, signer->selector,
           key_type_name(key_type(signer->key)), cli_printable(cli, entry->file));
}

static void print_results(struct cli *cli, const struct authres *results)
{
    for (size_t i = 0; i < results->count; i++) {
        const struct authres_result *result = &results->results[i];
        const char *subject = result->property_count ? result->properties[0].value : "";
        print_row(cli, i ? "" : "results",
                  arena_printf(&cli->arena, "%s=%s%s%s", result->method, result->result,
                               subject[0] ? " " : "", subject),
                  result->reason);
    }
}

static void print_text(struct cli *cli, const struct outcome *outcome)
{
    const struct flow *flow = &outcome->flow;
    print_row(cli, "flow", flow_kind_name(flow->kind), flow->why);
    print_row(cli, "customer",
              flow->customer
                  ? arena_printf(&cli->arena, "%s (%s)", flow->domain, flow->customer->origin)
                  : flow->domain,
              NULL);
    print_row(cli, "identity", flow->name, NULL);
    if (outcome->identifier)
        print_row(cli, "identifier",
                  outcome->identifier->text[0] ? outcome->identifier->text : "(empty)", NULL);
    print_row(cli, "action", action_name(outcome->action), outcome->reason);
    for (size_t i = 0; i < outcome->signer_count; i++)
        print_signer(cli, "signature", outcome->signers[i]);
    if (outcome->sealer)
        print_signer(cli, "seal", outcome->sealer);
    print_results(cli, &outcome->results);
    print_row(cli, "received", outcome->received, NULL);
    print_row(cli, "policy", outcome->policy, NULL);
    print_row(cli, "reply", outcome->reply_text, NULL);
    print_row(cli, "warning", outcome->warning, NULL);
    print_row(cli, "fix", outcome->key_fix, NULL);
}

static int invent_message(struct cli *cli, struct message_file *file)
{
    const char *from = cli_value(cli, "from");
    const char *list_id = cli_value(cli, "list-id");
    const char *login = cli_value(cli, "login");
    if (!from && login && strchr(login, '@'))
        from = login;
    if (!from)
        from = cli_value(cli, "mail-from");
    if (!from)
        return cli_fail(cli, EX_USAGE, "explain needs a message FILE, or --from ADDRESS");
    if (!strchr(from, '@'))
        from = arena_printf(&cli->arena, "someone@%s", from);
    *file = (struct message_file){0};
    headers_add(&file->headers, &cli->arena, span_of("From"), span_of(from));
    if (list_id)
        headers_add(&file->headers, &cli->arena, span_of("List-Id"), span_of(list_id));
    return cli->arena.failed ? cli_fail(cli, EX_OSERR, "out of memory") : EX_OK;
}

static int read_message(struct cli *cli, struct message_file *file)
{
    struct error error;
    if (cli_flag(cli, "from") || cli_flag(cli, "list-id"))
        return cli_fail(cli, EX_USAGE,
                        "--from and --list-id stand in for a FILE; give one or the other");
    int code = message_file_read(&cli->arena, cli->args.items[0], file, &error);
    return code == EX_OK ? code : cli_fail(cli, code, "%s", error.text);
}

static int run(struct cli *cli)
{
    struct message_file file;
    struct message *message = NULL;
    const struct outcome *outcome = NULL;
    int code = cli->args.count ? read_message(cli, &file) : invent_message(cli, &file);
    if (code == EX_OK)
        code = rehearsal_run(cli, &file, &message, &outcome);
    if (code != EX_OK)
        return code;
    if (cli->json)
        code = cli_print_json(cli, rehearsal_json(outcome), code);
    else
        print_text(cli, outcome);
    message_free(message);
    return code;
}

const struct command command_explain = {
    .name = "explain",
    .summary = "say which flow, key and identifier apply, and why",
    .arguments = "[FILE]",
    .max_args = 1,
    .description =
        "Shows what the daemon would do with a message file, or with a message that has only the\n"
        "From address given (default: the login). Nothing is sent or counted.",
    .example = "relayflow explain --login alice@customer.example --from alice@brand.example\n"
               "relayflow explain --user web1 --from shop@customer.example\n"
               "relayflow explain --client 192.0.2.1 --rcpt bob@customer.example message.eml",
    .options = (const struct cli_option[]){{"from", "ADDRESS", "the From field, without a FILE"},
                                           {"list-id", "ID", "the List-Id field, without a FILE"},
                                           CLI_ENVELOPE_OPTIONS,
                                           {"at", "TIME", "act as at that time"},
                                           CLI_DNS_OPTIONS,
                                           {0}},
    .run = run,
};
