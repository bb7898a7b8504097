#include "watch/flows.h"

#include <stdlib.h>

static struct span key_of(const uint64_t *id)
{
    return (struct span){(const char *)id, sizeof *id};
}

struct watched_flow *flows_find(const struct watched_flows *flows, uint64_t id)
{
    return map_get(&flows->by_id, key_of(&id));
}

struct watched_flow *flows_of_target(struct watched_flows *flows, const char *target)
{
    struct span name = span_of(target);
    uint64_t id = map_hash(name);
    struct watched_flow *flow = flows_find(flows, id);
    if (flow)
        return flow;
    flow = calloc(1, sizeof *flow + name.len + 1);
    if (flow) {
        flow->id = id;
        memcpy(flow->target, target, name.len + 1);
    }
    if (flow && map_put(&flows->by_id, key_of(&flow->id), flow))
        return flow;
    free(flow);
    flows->failed = true;
    return NULL;
}

static const char *join(struct watched_flows *flows, const char *kind, const char *name)
{
    buf_truncate(&flows->scratch, 0);
    buf_adds(&flows->scratch, kind);
    buf_adds(&flows->scratch, name);
    flows->failed |= flows->scratch.failed;
    return buf_str(&flows->scratch);
}

static bool is(const struct log_entry *entry, const char *kind)
{
    return strcmp(entry->flow, kind) == 0;
}

/* By login where there is one: logins may share an identifier, and a List-Id gives one login two.
 */
static const char *target_of(struct watched_flows *flows, const struct log_entry *entry)
{
    const char *login = is(entry, "auth") ? entry->identity : entry->login;
    if (login[0])
        return join(flows, "login ", login);
    if (is(entry, "user") && entry->identity[0])
        return join(flows, "user ", entry->identity);
    if (is(entry, "local"))
        return "flow local";
    if (is(entry, "forward"))
        return entry->customer[0] ? join(flows, "flow forward for ", entry->customer)
                                  : "flow forward";
    return entry->rfid[0] && !is(entry, "none") ? join(flows, "rfid ", entry->rfid) : NULL;
}

static void keep_text(struct watched_flows *flows, char **place, const char *text)
{
    if (*place && (!text[0] || strcmp(*place, text) == 0))
        return;
    free(*place);
    *place = strdup(text);
    flows->failed |= !*place;
}

struct watched_flow *flows_of_entry(struct watched_flows *flows, const struct log_entry *entry)
{
    const char *target = target_of(flows, entry);
    struct watched_flow *flow = target ? flows_of_target(flows, target) : NULL;
    if (!flow)
        return NULL;
    /* Others choose what these send, and to whom: anybody can replay a signed message. */
    flow->may_stop =
        !is(entry, "local") && !is(entry, "forward") && !is(entry, "dkim") && !is(entry, "spf");
    keep_text(flows, &flow->rfid, entry->login[0] && flow->rfid ? "" : entry->rfid);
    keep_text(flows, &flow->customer, entry->customer);
    return flows->failed ? NULL : flow;
}

struct watched_flow *flows_find_named(struct watched_flows *flows, const char *identity,
                                      const char *rfid)
{
    struct watched_flow *found =
        flows_find(flows, map_hash(span_of(join(flows, "login ", identity))));
    if (found && span_is(span_of(found->rfid), rfid))
        return found;
    found = NULL;
    size_t position = 0;
    for (struct watched_flow *each; rfid[0] && (each = map_next(&flows->by_id, &position));) {
        if (!span_is(span_of(each->rfid), rfid))
            continue;
        if (found)
            return NULL;
        found = each;
    }
    return found;
}

const char *flow_identity(const struct watched_flow *flow)
{
    struct span name = span_of(flow->target), kind;
    span_cut(&name, ' ', &kind);
    return span_is(kind, "login") || span_is(kind, "user") ? name.p : "";
}

void flow_clear_evidence(struct watched_flow *flow)
{
    flow->refused_in_a_row = 0;
    flow->bounces = (struct bounces){0};
    flow->traffic = (struct traffic){0};
    clients_free(&flow->clients);
}

static void free_flow(struct watched_flow *flow)
{
    clients_free(&flow->clients);
    free(flow->rfid);
    free(flow->customer);
    free(flow);
}

void flows_expire(struct watched_flows *flows, time_t before)
{
    size_t position = 0;
    for (struct watched_flow *each; (each = map_next(&flows->by_id, &position));) {
        if (each->latest >= before || each->stopped || each->spent)
            continue;
        map_remove(&flows->by_id, key_of(&each->id));
        free_flow(each);
        position--; /* another may have moved into its place */
    }
}

void flows_free(struct watched_flows *flows)
{
    size_t position = 0;
    for (struct watched_flow *each; (each = map_next(&flows->by_id, &position));)
        free_flow(each);
    map_free(&flows->by_id);
    buf_free(&flows->scratch);
}
