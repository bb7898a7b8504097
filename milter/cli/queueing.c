#include "cli/queueing.h"

#include "flow/flow.h"

static bool add_identifier(struct cli *cli, const char *secret_file, const struct flow *flow,
                           struct queue_flows *flows, struct error *error)
{
    struct identifier identifier;
    struct secret *secret = secret_load(secret_file, error);
    if (!secret)
        return false;
    bool done =
        flow_identifier(flow, secret, cli->config->local_token, &identifier) &&
        strings_add(&flows->identifiers, &cli->arena,
                    arena_strdup(&cli->arena, flow->kind == FLOW_NONE ? identifier.domain_token
                                                                      : identifier.text));
    secret_free(secret);
    return done || error_set(error, "out of memory");
}

/* Queued mail may be older than the current secret. A flow of no kind is a whole customer. */
static bool add_identifiers(struct cli *cli, const struct flow *flow, struct queue_flows *flows,
                            struct error *error)
{
    const struct strings *retired = &cli->config->retired_secret_files;
    for (size_t i = 0; i < retired->count; i++)
        if (!add_identifier(cli, retired->items[i], flow, flows, error))
            return false;
    return add_identifier(cli, cli->config->secret_file, flow, flows, error);
}

bool queueing_flows(struct cli *cli, const char *target, struct queue_flows *flows,
                    struct error *error)
{
    const struct config *config = cli->config;
    struct span name = span_of(target), kind;
    span_cut(&name, ' ', &kind);
    *flows = (struct queue_flows){.customers = &config->customers};
    if (span_is(kind, "rfid"))
        return strings_add(&flows->identifiers, &cli->arena, name.p) ||
               error_set(error, "out of memory");
    if (span_is(kind, "customer"))
        return add_identifiers(cli, &(struct flow){.domain = name.p, .name = ""}, flows, error);
    if (!span_is(kind, "login") && !span_is(kind, "user"))
        return error_set(error,
                         "queued mail is found only by this relay's own flows, not by a %.*s",
                         SPAN_ARG(kind));

    struct flow_facts facts = {.login = span_is(kind, "login") ? name.p : NULL};
    if (!facts.login && !user_identify(&cli->arena, name.p, &facts.user))
        return error_set(error, "the system's user database does not answer");
    struct flow flow = flow_choose(&cli->arena, &config->customers, &facts);
    strings_add(&flows->logins, &cli->arena, flow.login);
    if (cli->arena.failed)
        return error_set(error, "out of memory");
    if (config->local_token == LOCAL_TOKEN_ACCOUNT)
        return add_identifiers(cli, &flow, flows, error);
    flows->logins_only = true;
    return true;
}

const char *queueing_count(struct cli *cli, size_t count)
{
    const char *text = arena_printf(&cli->arena, "%zu message%s", count, count == 1 ? "" : "s");
    return text ? text : "mail";
}

int queueing_check(struct cli *cli, const struct queue_flows *flows, size_t missed)
{
    if (flows->logins_only)
        cli_fail(cli, EX_OK, "warning: " QUEUE_LOGINS_ONLY);
    if (!missed)
        return EX_OK;
    return cli_fail(cli, EX_TEMPFAIL,
                    "missed %s, being delivered or only just queued; run this again",
                    queueing_count(cli, missed));
}
