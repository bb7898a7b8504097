#include "cli/network_options.h"

#include "mail/domain.h"
#include "util/clock.h"

bool cli_port(const struct cli *cli, const char *option, uint16_t *port)
{
    const char *text = cli_value(cli, option);
    uint64_t number = *port;
    if (text && (!span_to_number(span_of(text), UINT16_MAX, &number) || !number))
        return cli_misuse(cli, "--%s %s is not a port from 1 to 65535", option, text);
    *port = (uint16_t)number;
    return true;
}

bool cli_duration(const struct cli *cli, const char *option, int64_t *ms)
{
    const char *text = cli_value(cli, option);
    if (!text || (clock_parse_duration(span_of(text), ms) && *ms > 0 && *ms <= 24 * 3600 * 1000))
        return true;
    return cli_misuse(cli, "--%s %s is not a duration like 30s or 5m, of at most 1d", option, text);
}

const char *cli_domain_argument(struct cli *cli)
{
    struct error error;
    const char *domain = domain_normalize(&cli->arena, span_of(cli->args.items[0]), &error);
    if (!domain)
        cli_fail(cli, EX_USAGE, "%s", error.text);
    return domain;
}
