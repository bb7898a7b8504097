#include "cli/envelope.h"

static const char *sender_in(struct arena *arena, const struct headers *headers, const char *name)
{
    const struct header *field = headers_find(headers, name, NULL);
    struct address address;
    if (field && span_is(span_trim(field->value), "<>"))
        return "";
    if (!field || !address_parse(arena, field->value, &address, NULL))
        return NULL;
    return arena_printf(arena, "%s@%s", address.local, address.domain);
}

bool cli_envelope(struct cli *cli, const struct message_file *file, struct envelope *envelope)
{
    const char *client = cli_value(cli, "client");
    *envelope = (struct envelope){
        .service = cli_value(cli, "service"),
        .helo = cli_value(cli, "helo"),
        .login = cli_value(cli, "login"),
        .user = cli_value(cli, "user"),
        .submitted = !client && !cli_flag(cli, "login") && !cli_flag(cli, "cert-name"),
        .sender = cli_value(cli, "mail-from"),
        .peer = {cli_flag(cli, "cert-name"), cli_value(cli, "cert-name")},
        .now = time(NULL),
    };
    if (!ip_parse(span_of(client ? client : "127.0.0.1"), &envelope->client)) {
        cli_fail(cli, EX_USAGE, "--client %s is not an IP address", client);
        return false;
    }
    if (envelope->login && !envelope->login[0]) {
        cli_fail(cli, EX_USAGE, "--login is empty");
        return false;
    }
    if (envelope->user && (!envelope->user[0] || !envelope->submitted)) {
        cli_fail(cli, EX_USAGE,
                 "--user takes the one that ran sendmail(1), so no --login or --client");
        return false;
    }
    if (!envelope->sender)
        envelope->sender = sender_in(&cli->arena, &file->headers, "Return-Path");
    if (!envelope->sender)
        envelope->sender = sender_in(&cli->arena, &file->headers, "From");
    if (!envelope->sender)
        envelope->sender = "";
    return true;
}

int cli_exit_code(enum action action)
{
    if (action == ACTION_DEFER)
        return EX_TEMPFAIL;
    return action == ACTION_REJECT ? EXIT_NO : EXIT_YES;
}
