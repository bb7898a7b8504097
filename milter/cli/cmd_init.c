#include "cli/context.h"
#include "cli/setup/config_text.h"
#include "cli/setup/install.h"
#include "cli/setup/lines.h"
#include "cli/setup/mta_lines.h"
#include "cli/setup/options.h"
#include "cli/setup/postfix_lines.h"
#include "cli/setup/records.h"
#include "util/user.h"

#include <unistd.h>

struct advice {
    struct records records;
    struct postfix_lines postfix;
    struct strings sendmail;
    struct strings commands;
    struct strings warnings;
};

static void add_commands(struct arena *arena, const struct config *config, struct strings *commands)
{
    const char *path = shell_quote(arena, config->path);
    bool usual = strcmp(config->path, CONFIG_DEFAULT_PATH) == 0;
    bool systemd = usual && access("/run/systemd/system", F_OK) == 0;
    bool packaged = systemd && access("/lib/systemd/system/relayflow.service", F_OK) == 0;
    bool built = systemd && access("/usr/local/lib/systemd/system/relayflow.service", F_OK) == 0;
    strings_add(commands, arena,
                usual ? "relayflow check" : arena_printf(arena, "relayflow -c %s check", path));
    if (built)
        strings_add(commands, arena, "systemctl enable relayflow");
    strings_add(commands, arena,
                packaged || built ? "systemctl restart relayflow"
                                  : arena_printf(arena, "relayflowd -c %s", path));
    if (config->watch.enabled && built)
        strings_add(commands, arena, "systemctl enable relayflow-watch");
    if (config->watch.enabled && (packaged || built))
        strings_add(commands, arena, "systemctl restart relayflow-watch");
}

static void add_customer_warnings(struct arena *arena, const struct customer *customer,
                                  const struct config *config, struct strings *warnings)
{
    struct user user;
    struct error error;
    if (!new_customer_is_in(customer, &config->customers))
        strings_add(warnings, arena,
                    arena_printf(arena, "add %s to customers in %s",
                                 new_customer_entry(arena, customer), config->path));
    for (size_t i = 0; i < customer->logins.count; i++)
        if (!user_find(customer->logins.items[i], &user, &error))
            strings_add(
                warnings, arena,
                arena_printf(arena, "this machine has no user %s yet", customer->logins.items[i]));
}

static void add_warnings(struct arena *arena, const struct plan *plan, const struct config *config,
                         struct strings *warnings)
{
    if (plan->fresh && config->socket.family != AF_UNIX)
        strings_add(warnings, arena,
                    "whoever can reach that port can have mail signed as any customer; on a "
                    "shared machine, set socket to a unix socket");
    if (plan->system && !config->user)
        strings_add(warnings, arena,
                    "no user is set, so relayflowd will run as whoever starts it; see "
                    "relayflowd(8) for a service user");
    if (plan->fresh && plan->shared && plan->customers.count && !config->customers.by_user.count)
        strings_add(warnings, arena,
                    "a website gets its customer's key only once its Unix user is in that "
                    "customer's users; the configuration shows how");
    if (config->pickup_services.count && strpbrk(config->path, " \t,${}"))
        strings_add(warnings, arena,
                    "Postfix cannot name a table in this directory; copy " POSTFIX_USER_RULES_FILE
                    " to /etc/postfix, and name it there");
    for (size_t i = 0; i < plan->customers.count; i++)
        add_customer_warnings(arena, &plan->customers.items[i], config, warnings);
}

static struct advice advise(struct arena *arena, const struct plan *plan,
                            const struct config *config)
{
    struct advice advice = {.records = {.arena = arena},
                            .postfix = postfix_lines(&plan->postconf, config),
                            .sendmail = mta_sendmail_lines(arena, &config->socket)};
    for (size_t i = 0; i < config->keys.count; i++) {
        const char *domain = config->keys.items[i]->signer.domain;
        if (strcmp(domain, config->domain) == 0 ||
            strings_contain(&plan->customers.domains, domain))
            records_add_key(&advice.records, config->keys.items[i]);
    }
    add_commands(arena, config, &advice.commands);
    add_warnings(arena, plan, config, &advice.warnings);
    return advice;
}

/* What is to be pasted is not indented: Postfix and zone files give that a meaning. */
static void print_advice(struct cli *cli, const struct advice *advice)
{
    const struct postfix_lines *postfix = &advice->postfix;
    print_lines(cli, "warning: ", &advice->warnings);
    puts("\n1. Publish in DNS:\n");
    records_print(&advice->records);
    puts("\n2. Check, then start the daemon:\n");
    print_lines(cli, "", &advice->commands);
    puts("\n3. For Postfix, put these in main.cf, in place of any of the same name, and run "
         "`postfix reload`:\n");
    print_lines(cli, "", &postfix->main);
    if (postfix->loopback.count)
        putchar('\n');
    print_lines(cli, "", &postfix->loopback);
    if (postfix->master.count)
        puts("\n   Before that reload, put these in master.cf, in place of services of the same "
             "name:\n");
    print_lines(cli, "", &postfix->master);
    puts("\n   For Sendmail, add to sendmail.mc above the MAILER lines, and rebuild:\n");
    print_lines(cli, "", &advice->sendmail);
    if (postfix->master.count)
        puts("\n   Sendmail cannot tell Unix users apart: for it, take pickup_services, key_access "
             "and\n   internal_hosts out of the configuration.");
    puts("\n4. Check again, which now covers the MTA's settings.");
}

static json_t *advice_json(struct cli *cli, const struct config *config,
                           const struct installed *installed, struct advice *advice)
{
    struct postfix_lines *postfix = &advice->postfix;
    for (size_t i = 0; i < postfix->loopback.count; i++)
        if (!strings_add(&postfix->main, &cli->arena, postfix->loopback.items[i]))
            return NULL;
    return json_pack(
        "{s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "config", json_text(config->path),
        "created", json_texts(&installed->created), "kept", json_texts(&installed->kept), "records",
        records_json(&advice->records), "postfix", json_texts(&postfix->main), "postfix_master",
        json_texts(&postfix->master), "sendmail", json_texts(&advice->sendmail), "commands",
        json_texts(&advice->commands), "warnings", json_texts(&advice->warnings));
}

static int run(struct cli *cli)
{
    struct plan plan;
    struct installed installed = {0};
    if (!plan_read(cli, &plan))
        return EX_USAGE;
    cli->config_path = plan.path;
    int code = install_plan(cli, &plan, &installed);
    if (!cli->json) {
        print_lines(cli, "created ", &installed.created);
        print_lines(cli, "kept    ", &installed.kept);
    }
    if (code != EX_OK)
        return code;
    const struct config *config = cli_config(cli, CONFIG_ALL);
    if (!config)
        return EX_CONFIG;

    struct advice advice = advise(&cli->arena, &plan, config);
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    if (!cli->json) {
        print_advice(cli, &advice);
        return EXIT_YES;
    }
    return cli_print_json(cli, advice_json(cli, config, &installed, &advice), EXIT_YES);
}

const struct command command_init = {
    .name = "init",
    .summary = "make a secret, keys and a working configuration",
    .description =
        "Makes what a relay needs, and prints the DNS records and the lines for Postfix and\n"
        "Sendmail. It only adds what is missing and never changes a file, so it is safe to run\n"
        "again. As root with a configuration under /etc, it uses the user relayflow if there\n"
        "is one, and a unix socket that the installed MTA reaches; else a loopback port.\n"
        "The set-up suits a shared host: each Unix user is a flow with a limit, and SMTP to\n"
        "loopback needs a login. Write a customer as DOMAIN[+DOMAIN...][=USER,...], with its\n"
        "further domains and the Unix users of its websites.\n"
        "Exit: 0, 73 if a file cannot be made, 78 if an existing configuration disagrees.",
    .example = "sudo relayflow init --domain relay.example --customer customer.example\n"
               "sudo relayflow init --domain relay.example --customer shop.example=web1\n"
               "relayflow init --domain relay.example --dir ./trial --ed25519",
    .options =
        (const struct cli_option[]){
            {"domain", "DOMAIN", "the relay's own domain"},
            {"customer", "DOMAIN...",
             "customers' domains, which get keys too; each may end in =USER"},
            {"forward", "ADDRESS...", "customers' aliases whose mail is sent on, and so sealed"},
            {"trusted-user", "USER...", "who may use any key, besides root and vmail"},
            {"trust-local", NULL, "treat all local users as one flow (default with Sendmail)"},
            {"dir", "DIRECTORY", "where the files go (default: the directory of -c)"},
            {"socket", "SOCKET", "unix:/PATH, inet:PORT@HOST or inet6:PORT@HOST"},
            {"socket-group", "GROUP", "the MTA's group, for a unix socket"},
            {"user", "USER", "the service user"},
            {"selector", "NAME", "of the RSA keys (default: s1)"},
            OPTION_BITS,
            {"ed25519", NULL, "also make an Ed25519 key for each domain"},
            {0}},
    .run = run,
};
