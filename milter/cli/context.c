#include "cli/context.h"

#include "config/value.h"
#include "util/clock.h"

#include <unistd.h>

static struct config *keep(struct cli *cli, struct config *config)
{
    config_release(cli->config);
    cli->config = config;
    return config;
}

struct config *cli_config(struct cli *cli, unsigned parts)
{
    struct problems problems = {0};
    struct config *config = config_load(cli->config_path, parts, &problems);
    for (size_t i = 0; i < problems.count; i++)
        if (!problems.items[i].warning)
            cli_fail(cli, EX_CONFIG, "%s", problems.items[i].text);
    if (problems.errors) {
        config_release(config);
        config = NULL;
    }
    problems_free(&problems);
    return keep(cli, config);
}

struct config *cli_config_or_defaults(struct cli *cli, unsigned parts)
{
    if (cli->config_named || access(cli->config_path, R_OK) == 0)
        return cli_config(cli, parts);
    if (!keep(cli, config_defaults()))
        cli_fail(cli, EX_OSERR, "out of memory");
    return cli->config;
}

static struct dns_resolver *resolver_from_settings(struct cli *cli, struct error *error)
{
    const struct strings *named = cli_values(cli, "dns");
    struct config scratch = {.dns = cli->config->dns};
    if (named->count)
        scratch.dns.servers = (struct strings){0};
    for (size_t i = 0; i < named->count; i++)
        if (!value_assign(&cli->arena, NULL, setting_find(SECTION_DNS, "servers"), &scratch,
                          named->items[i], error))
            return NULL;
    return dns_resolver_new(&scratch.dns, error);
}

struct dns_resolver *cli_resolver(struct cli *cli)
{
    const char *zone = cli_value(cli, "zone");
    struct error error;
    if (cli->resolver)
        return cli->resolver;
    if (!zone && !cli->config && !cli_config_or_defaults(cli, CONFIG_SETTINGS))
        return NULL;
    cli->resolver =
        zone ? dns_resolver_from_zone(zone, &error) : resolver_from_settings(cli, &error);
    if (!cli->resolver)
        cli_fail(cli, EX_CONFIG, "%s", error.text);
    return cli->resolver;
}

bool cli_time(const struct cli *cli, time_t *when)
{
    const char *text = cli_value(cli, "at");
    uint64_t seconds;
    *when = time(NULL);
    if (!text || clock_parse_time(span_of(text), when))
        return true;
    if (strlen(text) > 8 && span_to_number(span_of(text), (uint64_t)1 << 37, &seconds)) {
        *when = (time_t)seconds;
        return true;
    }
    return cli_misuse(cli, "--at %s is not a time like 2026-01-31 or 2026-01-31T12:00:00Z", text);
}
