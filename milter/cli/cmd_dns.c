#include "cli/context.h"
#include "cli/keys/published.h"
#include "cli/setup/options.h"

static const char *const kind_names[RECORD_KINDS] = {"dkim", "client-mx", "caa"};

static int run(struct cli *cli)
{
    const char *type = cli_value(cli, "type");
    struct records records = {.arena = &cli->arena};
    struct strings domains = {0};
    struct error error;
    time_t now;
    bool wanted[RECORD_KINDS];
    for (size_t kind = 0; kind < RECORD_KINDS; kind++)
        wanted[kind] = !type || span_is_nocase(span_of(type), kind_names[kind]);
    if (!memchr(wanted, true, sizeof wanted))
        return cli_fail(cli, EX_USAGE, "--type %s is not dkim, client-mx or caa", type);
    if (!option_domains(cli, &cli->args, &domains) || !cli_time(cli, &now))
        return EX_USAGE;
    const struct config *config =
        cli_config(cli, CONFIG_CUSTOMERS | (wanted[RECORD_DKIM] ? CONFIG_KEY_NAMES : 0));
    if (!config)
        return EX_CONFIG;

    if (wanted[RECORD_DKIM] && !published_add(&records, config, &domains, now, &error))
        return cli_fail(cli, EX_CONFIG, "%s", error.text);
    for (enum record_kind kind = RECORD_CLIENT_MX; kind < RECORD_KINDS; kind++)
        if (wanted[kind])
            records_add_kind(&records, config, kind, &domains);
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    if (cli->json)
        return cli_print_json(cli, records_json(&records), records.count ? EXIT_YES : EXIT_NO);
    records_print(&records);
    return records.count ? EXIT_YES
                         : cli_fail(cli, EXIT_NO,
                                    "no such records: they come from keys, mtls.client_hosts and "
                                    "customers' smime_issuers");
}

const struct command command_dns = {
    .name = "dns",
    .summary = "print the DNS records to publish",
    .arguments = "[DOMAIN...]",
    .max_args = CLI_ANY,
    .description =
        "Prints, in zone-file form, what should be in DNS now: a TXT record for each key that\n"
        "signs, is about to, or signed mail that may still be on its way; the CNAMEs into\n"
        "sync.cname_zone; Client MX records for mtls.client_hosts; and CAA records for\n"
        "customers with smime_issuers. It asks no server: `relayflow check` compares them with\n"
        "DNS. --json also has each TXT record in one piece, for web forms.\n"
        "Exit: 0, or 1 if there is no such record.",
    .example = "relayflow dns customer.example",
    .options = (const struct cli_option[]){{"type", "TYPE", "only dkim, client-mx or caa"},
                                           {"at", "TIME", "judge dates as at that time"},
                                           {0}},
    .run = run,
};
