#include "cli/rehearsal.h"

#include "cli/context.h"
#include "cli/output.h"

/* Returns the last refusal if no recipient is left, else NULL. */
static const struct outcome *give_recipients(struct cli *cli, struct message *message)
{
    const struct strings *recipients = cli_values(cli, "rcpt");
    const struct outcome *refusal = recipients->count ? NULL : message_recipient(message, "", NULL);
    size_t refused = 0;
    for (size_t i = 0; i < recipients->count; i++) {
        refusal = message_recipient(message, recipients->items[i], NULL);
        if (refusal && ++refused < recipients->count)
            cli_fail(cli, EX_OK, "%s is refused: %s", recipients->items[i], refusal->reason);
    }
    return refused == recipients->count ? refusal : NULL;
}

int rehearsal_run(struct cli *cli, const struct message_file *file, struct message **message,
                  const struct outcome **outcome)
{
    struct envelope envelope;
    struct error error;
    if (!cli_envelope(cli, file, &envelope) || !cli_time(cli, &envelope.now))
        return EX_USAGE;
    if (!cli_config(cli, CONFIG_ALL) || !cli_resolver(cli))
        return EX_CONFIG;
    if (envelope.user && !cli->config->pickup_services.count)
        cli_fail(cli, EX_OK, "warning: without pickup_services, the daemon knows no Unix user");
    struct engine *engine = engine_new(cli->config, cli->resolver, NULL, &error);
    if (!engine)
        return cli_fail(cli, EX_CONFIG, "%s", error.text);
    envelope.rehearsal = envelope.asks_at_rcpt = true;
    *message = message_start(engine, &envelope);
    engine_release(engine);
    if (!*message)
        return cli_fail(cli, EX_OSERR, "out of memory");

    *outcome = give_recipients(cli, *message);
    if (*outcome)
        return EX_OK;
    for (size_t i = 0; i < file->headers.count; i++) {
        const struct header *field = &file->headers.fields[i];
        struct span name = {field->raw.p, field->raw.len - field->value.len - 1};
        message_header(*message, name, field->value);
    }
    message_body(*message, file->body);
    *outcome = message_finish(*message);
    return EX_OK;
}

static json_t *signer_json(const struct signer *signer)
{
    if (!signer)
        return json_null();
    return json_pack("{s:s, s:s, s:s}", "domain", signer->domain, "selector", signer->selector,
                     "type", key_type_name(key_type(signer->key)));
}

json_t *rehearsal_json(const struct outcome *outcome)
{
    json_t *signers = json_array();
    for (size_t i = 0; i < outcome->signer_count; i++)
        json_array_append_new(signers, signer_json(outcome->signers[i]));
    return json_pack("{s:s, s:o, s:s, s:o, s:o, s:o, s:s?, s:o, s:o, s:o, s:s?, s:o, s:o}",
                     "action", action_name(outcome->action), "reason", json_text(outcome->reason),
                     "flow", flow_kind_name(outcome->flow.kind), "flow_reason",
                     json_text(outcome->flow.why), "customer", json_name(outcome->flow.domain),
                     "identity", json_name(outcome->flow.name), "rfid",
                     outcome->identifier ? outcome->identifier->text : NULL, "signatures", signers,
                     "seal", signer_json(outcome->sealer), "received", json_text(outcome->received),
                     "policy", outcome->policy, "warning", json_text(outcome->warning), "fix",
                     json_text(outcome->key_fix));
}
