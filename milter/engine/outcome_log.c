/* The message's one log line. docs/log.md lists its keys, which scripts depend on. */
#include "engine/outcome.h"
#include "util/log.h"

#include <stdio.h>

static void add_queue_id(struct buf *line, const char *queue_id)
{
    size_t len = 0;
    while (queue_id && len < 64 && ascii_is_alnum(queue_id[len]))
        len++;
    buf_add_span(line, len ? (struct span){queue_id, len} : span_of("NOQUEUE"));
    buf_addc(line, ':');
}

static void add_item(struct buf *list, const char *item)
{
    buf_adds(list, list->len ? "," : "");
    buf_adds(list, item);
}

/* Adds the list, if it has items, and empties it. */
static void add_list(struct buf *line, const char *key, struct buf *list)
{
    if (list->len)
        log_add_field(line, key, list->data);
    line->failed |= list->failed;
    buf_truncate(list, 0);
}

static void add_flow(struct buf *line, const struct outcome *outcome)
{
    const struct flow *flow = &outcome->flow;
    log_add_field(line, "flow", flow_kind_name(flow->kind));
    if (flow->name && flow->name[0])
        log_add_field(line, "identity", flow->name);
    else /* refused before a flow was chosen */
        log_add_field(line, "identity", outcome->login);
    if (flow->kind == FLOW_LIST) {
        log_add_field(line, "login", flow->login);
        log_add_field(line, "user", flow->user.name);
    }
    if (outcome->identifier)
        log_add_field(line, "rfid", outcome->identifier->text);
}

static void add_signers(struct buf *line, const struct outcome *outcome, struct buf *list)
{
    for (size_t i = 0; i < outcome->signer_count; i++)
        add_item(list, outcome->signers[i]->domain);
    add_list(line, "d", list);
    for (size_t i = 0; i < outcome->signer_count; i++)
        add_item(list, outcome->signers[i]->selector);
    add_list(line, "s", list);
    if (outcome->sealer) {
        log_add_field(line, "seal_d", outcome->sealer->domain);
        log_add_field(line, "seal_s", outcome->sealer->selector);
    }
}

static void add_origin(struct buf *line, const struct outcome *outcome)
{
    const char *customer = outcome->flow.domain;
    char text[IP_TEXT_SIZE];
    if (customer && customer[0])
        log_add_field(line, "customer", customer);
    if (outcome->client.version)
        log_add_field(line, "client", ip_format(&outcome->client, text));
    log_add_field(line, "from", outcome->from_domain);
    snprintf(text, sizeof text, "%zu", outcome->recipient_count);
    log_add_field(line, "rcpts", text);
}

static void add_results(struct buf *line, const struct authres *results, struct buf *list)
{
    static const char *const methods[] = {"dkim", "spf", "dmarc", "arc", "mtls"};
    for (size_t m = 0; results->count && m < ARRAY_LEN(methods); m++) {
        for (size_t i = 0; i < results->count; i++)
            if (strcmp(results->results[i].method, methods[m]) == 0 && (m == 0 || !list->len))
                add_item(list, results->results[i].result);
        add_list(line, methods[m], list);
    }
}

void outcome_describe(const struct outcome *outcome, const char *queue_id, struct buf *line)
{
    struct buf list = {0};
    add_queue_id(line, queue_id);
    log_add_field(line, "action", action_name(outcome->action));
    add_flow(line, outcome);
    add_signers(line, outcome, &list);
    add_origin(line, outcome);
    add_results(line, &outcome->results, &list);
    log_add_field(line, "received", outcome->received);
    log_add_field(line, "policy", outcome->policy);
    log_add_field(line, "warning", outcome->warning);
    log_add_field(line, "reason", outcome->reason);
    buf_free(&list);
}
