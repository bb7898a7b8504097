#include "cli/check/dmarc.h"
#include "cli/check/issuers.h"
#include "cli/check/keys.h"
#include "cli/check/mta.h"
#include "cli/check/startup.h"
#include "cli/context.h"
#include "cli/output.h"
#include "cli/setup/lines.h"
#include "util/user.h"

#include <unistd.h>

/* In the daemon's order: the plain settings, the sockets, the service user, and then the rest. */
static struct config *rehearse(struct cli *cli, struct findings *findings)
{
    struct problems problems = {0};
    struct config *config = config_load(cli->config_path, CONFIG_SETTINGS, &problems);
    char user[USER_NAME_SIZE];
    if (config) {
        struct config *plain = config;
        check_startup(findings, plain);
        problems_free(&problems);
        config = config_load(plain->path, CONFIG_ALL, &problems);
        config_release(plain);
    }
    for (size_t i = 0; i < problems.count; i++)
        findings_add(findings, problems.items[i].warning ? FOUND_WARNING : FOUND_FATAL, "%s",
                     problems.items[i].text);
    findings->arena->failed |= problems.arena.failed;
    if (config && !problems.errors)
        findings_add(findings, FOUND_GOOD, "%s loads as user %s, with %s and %s", config->path,
                     user_name(geteuid(), user),
                     findings_count(findings, config->keys.count, "key"),
                     findings_count(findings, config->customers.count, "customer"));
    problems_free(&problems);
    return config;
}

static void check_limiter(struct findings *findings, const struct config *config, bool offline)
{
    struct limiter_settings settings = {.block_file = config->limiter.block_file};
    struct error error;
    if (!limiter_probe(&settings, &error))
        findings_add(findings, FOUND_MISMATCH, "block_file: %s", error.text);
    settings = (struct limiter_settings){.redis = config->limiter.redis};
    if (offline || !settings.redis)
        return;
    if (limiter_probe(&settings, &error))
        findings_add(findings, FOUND_GOOD, "Redis answers");
    else
        findings_add(findings, FOUND_TROUBLE, "redis: %s; until it works, each relay counts alone",
                     error.text);
}

/* The daemon's resolver is built in any case, which sends nothing, to find faults in `dns`. */
static void check_dns(struct cli *cli, struct findings *findings, time_t now)
{
    struct error error;
    struct dns_resolver *resolver = dns_resolver_new(&cli->config->dns, &error);
    bool usable = resolver || cli->resolver;
    if (!resolver)
        findings_add(findings, FOUND_FATAL, "dns: %s", error.text);
    dns_resolver_release(resolver);
    if (!usable || cli_flag(cli, "offline"))
        return;
    if (!cli_resolver(cli)) {
        findings_add(findings, FOUND_TROUBLE, "DNS was not checked");
        return;
    }
    check_key_records(findings, cli->config, cli->resolver, now, cli_flag(cli, "all-keys"));
    check_dmarc(findings, cli->config, cli->resolver, now);
    check_issuers(findings, cli->config, cli->resolver);
}

static int report(struct cli *cli, struct findings *findings)
{
    static const int codes[] = {EXIT_YES, EXIT_YES, EX_TEMPFAIL, EXIT_NO, EX_CONFIG};
    int code = codes[findings->worst];
    const char *errors = findings_count(findings, findings->errors.count, "error");
    const char *warnings = findings_count(findings, findings->warnings.count, "warning");
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    if (cli->json)
        return cli_print_json(cli,
                              json_pack("{s:b, s:o, s:o, s:o}", "ok", code == EXIT_YES, "passed",
                                        json_texts(&findings->good), "warnings",
                                        json_texts(&findings->warnings), "errors",
                                        json_texts(&findings->errors)),
                              code);
    print_lines(cli, "ok: ", &findings->good);
    print_lines(cli, "warning: ", &findings->warnings);
    print_lines(cli, "error: ", &findings->errors);
    printf("%s, %s%s\n", errors, warnings,
           findings->worst == FOUND_FATAL ? "; relayflowd would not start"
           : cli_flag(cli, "offline")     ? "; DNS was not checked"
                                          : "");
    return code;
}

static int run(struct cli *cli)
{
    struct findings findings = {.arena = &cli->arena};
    time_t now;
    if (!cli_time(cli, &now))
        return EX_USAGE;
    /* The zone file is the operator's, and the service user may not be able to read it. */
    if (cli_flag(cli, "zone") && !cli_resolver(cli))
        return EX_CONFIG;
    if (!cli_flag(cli, "no-mta"))
        check_mta(&findings, cli->config_path, cli_values(cli, "postfix"),
                  cli_values(cli, "sendmail"));
    /* Not cli_config, which would stop at the first kind of problem. The frame releases it. */
    cli->config = rehearse(cli, &findings);
    if (cli->config) {
        check_keys(&findings, cli->config, now);
        check_dns(cli, &findings, now);
        check_limiter(&findings, cli->config, cli_flag(cli, "offline"));
    }
    return report(cli, &findings);
}

const struct command command_check = {
    .name = "check",
    .summary = "find every problem in the set-up, with its fix",
    .description =
        "Rehearses the daemon's start as the service user: settings, sockets, secret, keys and\n"
        "customers. It has libopendkim verify a probe signed with each key, compares each key\n"
        "with its DNS record, warns 30 days before a key expires with no successor, and tries\n"
        "Redis and customers' CAA. It reads the settings of Postfix or Sendmail for whatever\n"
        "would leave mail unsigned, break a signature, or let a sender pass for another. It\n"
        "changes nothing, and the daemon may be running. A customer's key that is not in DNS\n"
        "is only a warning, so that it holds up nobody else.\n"
        "Exit: 0 fine (warnings aside), 78 the daemon would not start, 1 a key, record or MTA\n"
        "setting is wrong, 75 DNS, Redis or a named MTA did not answer.",
    .example = "sudo relayflow check && sudo systemctl reload relayflow\n"
               "relayflow -c new.conf check --offline\n"
               "sudo relayflow check --postfix /etc/postfix-out",
    .options =
        (const struct cli_option[]){
            {"offline", NULL, "ask neither DNS nor Redis"},
            {"all-keys", NULL, "fail for a customer's key record too"},
            {"postfix", "DIRECTORY", "of the main.cf to read (default: the installed MTA's)"},
            {"sendmail", "FILE", "the sendmail.cf to read"},
            {"no-mta", NULL, "leave the MTA's settings out"},
            {"at", "TIME", "judge keys' dates as of this time"},
            CLI_DNS_OPTIONS,
            {0}},
    .run = run,
};
