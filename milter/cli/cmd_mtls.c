/* relayflow mtls check: a domain's Client MX and MX records, and the certificates they call for. */
#include "cli/cert/input.h"
#include "cli/cert/mtls_report.h"
#include "cli/context.h"
#include "cli/network_options.h"
#include "pki/tls_probe.h"

enum {
    PROBED_HOSTS_MAX = 10
};

struct inquiry {
    struct cli *cli;
    struct dns_resolver *resolver;
    struct tls_demand demand; /* its role is the file's */
    struct tls_probe probe;
    STACK_OF(X509) * chain; /* the file's, leaf first; or NULL */
    struct mtls_report report;
};

static bool read_options(struct inquiry *inquiry)
{
    struct cli *cli = inquiry->cli;
    const char *role = cli_value(cli, "role");
    bool server = span_is(span_of(role), "server");
    if (role && (!cli_flag(cli, "cert") || (!server && strcmp(role, "client") != 0)))
        return cli_misuse(cli, "--role is client or server, and goes with --cert");
    inquiry->demand.role = server ? TLS_SERVER : TLS_CLIENT;
    inquiry->probe = (struct tls_probe){.port = 25, .timeout_ms = 30 * 1000};
    inquiry->report.domain = cli_domain_argument(cli);
    return inquiry->report.domain && cli_time(cli, &inquiry->demand.when) &&
           cli_port(cli, "port", &inquiry->probe.port) &&
           cli_duration(cli, "timeout", &inquiry->probe.timeout_ms);
}

static int read_trust(struct inquiry *inquiry)
{
    struct cli *cli = inquiry->cli;
    const struct strings *paths = cli_values(cli, "ca");
    X509_STORE *trust = inquiry->demand.trust = X509_STORE_new();
    STACK_OF(X509) *roots = NULL;
    int code = EX_OK;
    if (!trust || (!paths->count && !X509_STORE_set_default_paths(trust)))
        return cli_fail(cli, EX_OSERR, "cannot load the system's CAs; name a file with --ca");
    for (size_t i = 0; i < paths->count && code == EX_OK; i++)
        code = cert_input_read(cli, paths->items[i], &roots, NULL);
    for (int i = 0; i < sk_X509_num(roots) && code == EX_OK; i++)
        if (!X509_STORE_add_cert(trust, sk_X509_value(roots, i)))
            code = cli_fail(cli, EX_OSERR, "out of memory");
    cert_file_free(roots);
    return code;
}

static int read_chain(struct inquiry *inquiry)
{
    const char *path = cli_value(inquiry->cli, "cert");
    X509 *leaf = NULL;
    int code = path ? cert_input_read(inquiry->cli, path, &inquiry->chain, &leaf) : EX_OK;
    if (code != EX_OK || !leaf)
        return code;
    sk_X509_delete_ptr(inquiry->chain, leaf);
    if (sk_X509_unshift(inquiry->chain, leaf) <= 0)
        return cli_fail(inquiry->cli, EX_OSERR, "out of memory");
    return EX_OK;
}

static void add_record_problems(struct arena *arena, struct mtls_report *report)
{
    const struct exchangers *clients = &report->clients;
    const struct exchangers *servers = &report->servers;
    report->dns_trouble = clients->status == DNS_TROUBLE || servers->status == DNS_TROUBLE;
    if (clients->status == DNS_NO_DATA || clients->status == DNS_NO_NAME)
        strings_add(&report->problems, arena,
                    "without Client MX the domain takes no part; `relayflow dns` prints records");
    if (clients->unusable)
        strings_add(clients->count ? &report->warnings : &report->problems, arena,
                    "a Client MX record is malformed or names no valid host, and matches nothing");
    else if (clients->status == DNS_FOUND && !clients->count)
        strings_add(&report->warnings, arena, "all mail from the domain will be mtls=fail");
    if (servers->unusable)
        strings_add(servers->count ? &report->warnings : &report->problems, arena,
                    "an MX record is malformed or names no valid host, and matches nothing");
}

/* Judges the chain or, for NULL, records the problem. */
static void add_finding(struct inquiry *inquiry, struct mtls_finding finding,
                        STACK_OF(X509) * chain, const char *problem)
{
    struct arena *arena = &inquiry->cli->arena;
    struct mtls_report *report = &inquiry->report;
    struct tls_demand demand = inquiry->demand;
    demand.role = finding.role;
    demand.hosts = finding.role == TLS_CLIENT ? &report->clients : &report->servers;
    if (chain)
        finding.report = tls_chain_check(arena, chain, &demand);
    else
        strings_add(&finding.report.problems, arena, arena_strdup(arena, problem));
    struct mtls_finding *added = ARENA_PUSH(arena, report->findings, report->count);
    if (added)
        *added = finding;
}

static void probe_host(struct inquiry *inquiry, const char *host)
{
    struct arena *arena = &inquiry->cli->arena;
    struct exchanger_addresses addresses = exchanger_resolve(inquiry->resolver, host, INT64_MAX);
    struct mtls_finding finding = {.role = TLS_SERVER, .source = host};
    inquiry->report.dns_trouble |= addresses.trouble;
    if (addresses.trouble || !addresses.count)
        add_finding(inquiry, finding, NULL,
                    addresses.trouble ? "DNS gave no answer for its addresses"
                                      : "it has no address");
    for (size_t i = 0; i < addresses.count; i++) {
        char text[IP_TEXT_SIZE];
        struct error error;
        inquiry->probe.host = host;
        inquiry->probe.address = addresses.items[i];
        finding.address = arena_strdup(arena, ip_format(&addresses.items[i], text));
        STACK_OF(X509) *chain = tls_probe_chain(&inquiry->probe, &error);
        /* That we lack IPv6 is no fault of a host that has IPv4 too. */
        if (inquiry->probe.no_route &&
            addresses.items[i].version != addresses.items[addresses.count - 1].version)
            strings_add(
                &inquiry->report.warnings, arena,
                arena_printf(arena, "%s at %s was not probed: no route from here", host, text));
        else
            add_finding(inquiry, finding, chain, error.text);
        cert_file_free(chain);
    }
}

static int inquire(struct inquiry *inquiry, uint16_t client_mx_type)
{
    struct cli *cli = inquiry->cli;
    struct mtls_report *report = &inquiry->report;
    struct dns_session *dns = dns_session_start(inquiry->resolver, &cli->arena);
    dns_start(dns, report->domain, DNS_MX);
    report->clients = exchangers_find(&cli->arena, dns, report->domain, client_mx_type);
    report->servers = exchangers_find(&cli->arena, dns, report->domain, DNS_MX);
    dns_session_end(dns);
    add_record_problems(&cli->arena, report);

    struct mtls_finding file = {.role = inquiry->demand.role, .source = cli_value(cli, "cert")};
    if (inquiry->chain && !report->dns_trouble)
        add_finding(inquiry, file, inquiry->chain, NULL);
    size_t to_probe = cli_flag(cli, "probe") ? report->servers.count : 0;
    for (size_t i = 0; i < to_probe && i < PROBED_HOSTS_MAX; i++)
        probe_host(inquiry, report->servers.hosts[i].host);
    if (to_probe > PROBED_HOSTS_MAX)
        strings_add(&report->warnings, &cli->arena,
                    arena_printf(&cli->arena, "only %d MX hosts were probed", PROBED_HOSTS_MAX));
    return mtls_report_print(cli, report);
}

static int run_check(struct cli *cli)
{
    struct inquiry inquiry = {.cli = cli};
    if (!read_options(&inquiry))
        return EX_USAGE;
    const struct config *config = cli_config_or_defaults(cli, CONFIG_SETTINGS);
    inquiry.resolver = config ? cli_resolver(cli) : NULL;
    if (!inquiry.resolver)
        return EX_CONFIG;
    int code = read_trust(&inquiry);
    if (code == EX_OK)
        code = read_chain(&inquiry);
    if (code == EX_OK)
        code = inquire(&inquiry, (uint16_t)config->mtls.client_mx_type);
    cert_file_free(inquiry.chain);
    X509_STORE_free(inquiry.demand.trust);
    return code;
}

static const struct cli_option check_options[] = {
    {"cert", "FILE", "check this certificate, with the intermediates in the file"},
    {"role", "ROLE", "its role: client (the default) or server"},
    {"probe", NULL, "fetch and check each MX host's certificate by STARTTLS"},
    {"ca", "FILE", "trust these CAs, not the system's; may be repeated"},
    {"at", "TIME", "judge certificates as of this time"},
    {"port", "PORT", "probe this port (default: 25)"},
    {"timeout", "DURATION", "for each probed address (default: 30s)"},
    CLI_DNS_OPTIONS,
    {0},
};

static const struct command check = {
    .name = "check",
    .summary = "check a domain's Client MX, MX and certificates",
    .arguments = "DOMAIN",
    .min_args = 1,
    .max_args = 1,
    .description =
        "Shows the domain's Client MX and MX records. A certificate must have a valid\n"
        "path, strong keys, the role's purpose, and the exact name of a Client MX host\n"
        "(client) or an MX host (server). Exits 0 if the domain publishes Client MX and\n"
        "all that was checked passes, 1 if not, and 75 for DNS trouble.",
    .example = "relayflow mtls check example.org --cert fullchain.pem\n"
               "relayflow mtls check example.org --probe",
    .options = check_options,
    .run = run_check,
};

const struct command command_mtls = {
    .name = "mtls",
    .summary = "check a domain's set-up for mutual TLS",
    .description =
        "Mutual TLS authenticates a domain's mail by the certificates of the hosts in its\n"
        "Client MX and MX records. It is a draft.",
    .example = "relayflow mtls check example.org --cert fullchain.pem --probe",
    .subcommands = (const struct command *const[]){&check, NULL},
};
