#include "cli/cert/mtls_report.h"

#include "cli/output.h"

#include <stdio.h>

static const char *role_name(enum tls_role role)
{
    return role == TLS_CLIENT ? "client" : "server";
}

static json_t *hosts_json(const struct exchangers *records)
{
    json_t *hosts = json_array();
    for (size_t i = 0; i < records->count; i++)
        json_array_append_new(hosts,
                              json_pack("{s:i, s:s}", "preference", records->hosts[i].preference,
                                        "host", records->hosts[i].host));
    return json_pack("{s:o, s:b, s:b, s:o}", "hosts", hosts, "implicit", records->implicit,
                     "dnssec", records->secure, "problem", json_text(records->problem));
}

static json_t *finding_json(const struct mtls_finding *finding)
{
    const struct tls_report *report = &finding->report;
    return json_pack("{s:s, s:o, s:s?, s:b, s:s?, s:o, s:o, s:s?, s:s?, s:o, s:o}", "role",
                     role_name(finding->role), "source", json_text(finding->source), "address",
                     finding->address, "pass", !report->problems.count, "host", report->host,
                     "names", json_texts(&report->names), "common_name",
                     json_text(report->common_name), "key", report->key, "expires", report->expires,
                     "problems", json_texts(&report->problems), "warnings",
                     json_texts(&report->warnings));
}

static json_t *report_json(const struct mtls_report *report, const char *result)
{
    json_t *certificates = json_array();
    for (size_t i = 0; i < report->count; i++)
        json_array_append_new(certificates, finding_json(&report->findings[i]));
    return json_pack("{s:s, s:s, s:o, s:o, s:o, s:o, s:o}", "domain", report->domain, "result",
                     result, "client_mx", hosts_json(&report->clients), "mx",
                     hosts_json(&report->servers), "certificates", certificates, "problems",
                     json_texts(&report->problems), "warnings", json_texts(&report->warnings));
}

static void print_hosts(struct cli *cli, const char *type, const struct exchangers *records)
{
    for (size_t i = 0; i < records->count; i++)
        printf("%-10s %u %s%s%s\n", type, records->hosts[i].preference, records->hosts[i].host,
               records->implicit ? " (implicit)" : "", records->secure ? " (DNSSEC)" : "");
    if (!records->count)
        printf("%-10s %s: %s\n", type, records->status == DNS_TROUBLE ? "unknown" : "none",
               cli_printable(cli, records->problem));
}

static void print_finding(struct cli *cli, const struct mtls_finding *finding)
{
    const struct tls_report *report = &finding->report;
    printf("\n%s %s", role_name(finding->role), cli_printable(cli, finding->source));
    if (finding->address)
        printf(" at %s", finding->address);
    if (report->problems.count)
        puts(": fail");
    else
        printf(": pass as %s\n", report->host);
    cli_print_each(cli, "  name     ", &report->names);
    if (report->key)
        printf("  CN       %s\n  key      %s\n  expires  %s\n",
               report->common_name ? cli_printable(cli, report->common_name) : "(none)",
               report->key, report->expires);
    cli_print_each(cli, "  problem: ", &report->problems);
    cli_print_each(cli, "  warning: ", &report->warnings);
}

int mtls_report_print(struct cli *cli, const struct mtls_report *report)
{
    size_t problems = report->problems.count;
    for (size_t i = 0; i < report->count; i++)
        problems += report->findings[i].report.problems.count;
    int code = report->dns_trouble ? EX_TEMPFAIL : problems ? EXIT_NO : EXIT_YES;
    const char *result = report->dns_trouble ? "temperror" : problems ? "fail" : "pass";
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    if (cli->json)
        return cli_print_json(cli, report_json(report, result), code);
    print_hosts(cli, "Client MX", &report->clients);
    print_hosts(cli, "MX", &report->servers);
    cli_print_each(cli, "problem: ", &report->problems);
    cli_print_each(cli, "warning: ", &report->warnings);
    for (size_t i = 0; i < report->count; i++)
        print_finding(cli, &report->findings[i]);
    printf("\n%s: %s%s\n", report->domain, result,
           code == EXIT_YES && !report->count ? " (records only; see --cert and --probe)" : "");
    return code;
}
