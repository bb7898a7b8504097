#include "cli/context.h"
#include "cli/output.h"

static int run(struct cli *cli)
{
    const char *user = cli_value(cli, "user");
    struct flow_facts facts = {.login = cli->args.count ? cli->args.items[0] : NULL};
    struct identifier identifier;
    if (!user == !facts.login)
        return cli_fail(cli, EX_USAGE, "id needs LOGIN, or --user");
    if (!(user ? user : facts.login)[0])
        return cli_fail(cli, EX_USAGE, "the %s is empty", user ? "user" : "login");
    const struct config *config = cli_config(cli, CONFIG_CUSTOMERS | CONFIG_SECRETS);
    if (!config)
        return EX_CONFIG;
    if (user && !user_identify(&cli->arena, user, &facts.user))
        return cli_fail(cli, EX_TEMPFAIL, "the system's user database does not answer");
    if (user && customers_trust_user(&config->customers, &facts.user))
        facts = (struct flow_facts){.internal = true};

    struct flow flow = flow_choose(&cli->arena, &config->customers, &facts);
    if (cli->arena.failed ||
        !flow_identifier(&flow, config->secrets[0], config->local_token, &identifier))
        return cli_fail(cli, EX_OSERR, "out of memory");
    if (!cli->json) {
        puts(identifier.text);
        return EXIT_YES;
    }
    return cli_print_json(cli,
                          json_pack("{s:o, s:o, s:o, s:s, s:s, s:s}", "login",
                                    json_text(flow.login), "user", json_text(flow.user.name),
                                    "customer", json_text(flow.domain[0] ? flow.domain : NULL),
                                    "rfid", identifier.text, "domain_token",
                                    identifier.domain_token, "local_token", identifier.local_token),
                          EXIT_YES);
}

const struct command command_id = {
    .name = "id",
    .summary = "print the flow identifier of a login or Unix user",
    .arguments = "[LOGIN]",
    .max_args = 1,
    .description = "Prints the identifier that mail of this SMTP AUTH login carries.",
    .example = "relayflow id alice@customer.example\nrelayflow id --user web1",
    .options =
        (const struct cli_option[]){
            {"user", "USER", "a Unix user, by name or number, in place of a login"}, {0}},
    .run = run,
};
