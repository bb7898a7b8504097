#include "cli/setup/plan.h"

#include "cli/postfix/layout.h"
#include "cli/setup/config_text.h"
#include "cli/setup/mta_lines.h"
#include "cli/setup/options.h"
#include "cli/setup/socket.h"
#include "util/file.h"
#include "util/user.h"

#include <limits.h>
#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#define SERVICE_USER "relayflow"
#define MAILBOX_USER "vmail" /* by custom, the one as whom Dovecot runs Sieve */

static bool read_place(struct cli *cli, struct plan *plan, struct error *error)
{
    const char *directory = cli_value(cli, "dir");
    struct span trimmed = span_of(directory);
    struct stat status;
    if (directory && !directory[0])
        return error_set(error, "--dir is empty");
    while (trimmed.len && trimmed.p[trimmed.len - 1] == '/')
        trimmed.len--;
    plan->path = directory ? arena_printf(&cli->arena, "%.*s/relayflow.conf", SPAN_ARG(trimmed))
                           : cli->config_path;
    plan->directory = plan->path ? arena_copy(&cli->arena, file_directory(plan->path)) : NULL;
    if (!plan->directory)
        return error_set(error, "out of memory");
    plan->fresh = lstat(plan->path, &status) != 0;
    plan->system = geteuid() == 0 && (span_starts(span_of(plan->path), "/etc/") ||
                                      strcmp(plan->path, CONFIG_DEFAULT_PATH) == 0);
    if (plan->fresh && !cli_flag(cli, "domain"))
        return error_set(error, "init needs --domain DOMAIN: the relay's own domain");
    return true;
}

static bool read_service(struct cli *cli, struct plan *plan, struct error *error)
{
    const char *socket = cli_value(cli, "socket");
    char here[PATH_MAX];
    struct user user;
    gid_t group;
    if (!endpoint_parse(socket ? socket : mta_default_socket(plan->system),
                        getcwd(here, sizeof here), &plan->socket, error))
        return error_prefix(error, "--socket: ");
    plan->socket_group = cli_value(cli, "socket-group");
    if (!plan->socket_group && socket_path_from(&cli->arena, &plan->socket, POSTFIX_QUEUE))
        plan->socket_group = "postfix";
    plan->user = cli_value(cli, "user");
    if (!plan->user && plan->system && getpwnam(SERVICE_USER))
        plan->user = SERVICE_USER;

    if (plan->socket_group && !group_find(plan->socket_group, &group, error))
        return false;
    if (!plan->user)
        return true;
    if (!user_find(plan->user, &user, error))
        return false;
    return geteuid() == 0 || geteuid() == user.uid ||
           error_set(error, "only root can set up for user %s; use sudo, or leave --user out",
                     user.name);
}

static void trust(struct plan *plan, struct arena *arena, const struct strings *users)
{
    for (size_t i = 0; i < users->count; i++)
        strings_add_new(&plan->trusted_users, arena, users->items[i]);
}

static void read_hosting(struct cli *cli, struct plan *plan)
{
    struct arena *arena = &cli->arena;
    struct error ignored; /* `check` tells */
    plan->shared = !cli_flag(cli, "trust-local") && !mta_is_sendmail();
    plan->postconf = (struct postconf){.arena = arena};
    postconf_read(&plan->postconf, &ignored);
    struct strings filters = postfix_filter_users(&plan->postconf);
    strings_add(&plan->trusted_users, arena, "root");
    if (getpwnam(MAILBOX_USER))
        strings_add(&plan->trusted_users, arena, MAILBOX_USER);
    trust(plan, arena, &filters);
    trust(plan, arena, cli_values(cli, "trusted-user"));
}

bool plan_read(struct cli *cli, struct plan *plan)
{
    struct strings domains = {0};
    struct error error;
    *plan = (struct plan){0};
    if (!read_place(cli, plan, &error) || !read_service(cli, plan, &error)) {
        cli_fail(cli, EX_USAGE, "%s", error.text);
        return false;
    }
    if (!option_domains(cli, cli_values(cli, "domain"), &domains) ||
        !new_customers_read(cli, &plan->customers))
        return false;
    if (domains.count > 1) {
        cli_fail(cli, EX_USAGE, "the relay has one --domain; name the others with --customer");
        return false;
    }
    plan->domain = domains.count ? domains.items[0] : NULL;
    plan->selector = option_selector(cli, "s1");
    plan->bits = option_bits(cli);
    read_hosting(cli, plan);
    return plan->selector && plan->bits;
}

static void add_setting(struct buf *text, struct arena *arena, const char *name, const char *value)
{
    if (value)
        buf_addf(text, "%s = %s;\n", name, config_quote(arena, value));
}

static void add_hosting(struct buf *text, struct arena *arena, const struct plan *plan)
{
    buf_addf(text,
             "\n# Each Unix user that runs sendmail(1) is a flow of its own. This needs the lines\n"
             "# for Postfix's master.cf that `relayflow init` prints.\n"
             "pickup_services = [ \"PICKUP\" ];\n"
             "\n# These users send for everyone, such as vacation replies, and may use any key.\n"
             "trusted_users = %s;\n"
             "key_access = { local = \"any\"; };\n"
             "\n# Not loopback: any website can connect from there.\n"
             "internal_hosts = [];\n",
             config_list(arena, &plan->trusted_users));
}

const char *plan_configuration(const struct plan *plan, struct arena *arena)
{
    char socket[ENDPOINT_TEXT_SIZE];
    struct buf text = {0};
    buf_adds(&text,
             "# relayflow.conf(5) describes every setting. Paths are relative to this file.\n"
             "# After a change: relayflow check, then reload relayflowd.\n\n");
    add_setting(&text, arena, "socket", endpoint_format(&plan->socket, socket));
    add_setting(&text, arena, "socket_group", plan->socket_group);
    add_setting(&text, arena, "user", plan->user);
    add_setting(&text, arena, "log", plan->system ? "syslog" : "stderr");
    buf_adds(&text,
             "\n# The relay's own domain. It seals, and signs where no other key applies.\n");
    add_setting(&text, arena, "domain", plan->domain);
    add_setting(&text, arena, "authserv_id", plan->domain);
    buf_adds(&text,
             "\n# Every identifier is derived from this. Back it up, and share it in a fleet.\n"
             "secret_file = \"secret\";\n"
             "\n# Holds DOMAIN/SELECTOR.pem. Add a key with: relayflow keygen DOMAIN\n"
             "key_directory = \"keys\";\n"
             "\n# For each login, website and other flow. Mail beyond it waits.\n"
             "default_limit = \"500 recipients/1h\";\n");
    buf_addf(
        &text,
        "\n# The service relayflow-watch stops a hijacked account, holds its mail, and tells you.\n"
        "watch = { action = \"quarantine\"; notify = \"postmaster@%s\"; };\n",
        plan->domain);
    if (plan->shared)
        add_hosting(&text, arena, plan);
    buf_addf(&text,
             "\n# A login USER@DOMAIN needs no entry. An entry can add more, such as\n"
             "#   %slogins = [ \"dave\" ]; networks = [ \"198.51.100.0/24\" ];\n"
             "#   domains = [ \"brand.example\" ]; forwards = [ \"info@customer.example\" ];\n"
             "customers = (",
             plan->shared ? "users = [ \"web1\" ]; " : "");
    for (size_t i = 0; i < plan->customers.count; i++)
        buf_addf(&text, "%s\n    %s", i ? "," : "",
                 new_customer_entry(arena, &plan->customers.items[i]));
    buf_adds(&text, "\n);\n");
    const char *copy = arena_take(arena, &text);
    return arena->failed ? NULL : copy;
}
