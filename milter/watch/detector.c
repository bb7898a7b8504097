#include "watch/detector.h"

#include "util/clock.h"

#include <libpsl.h>
#include <stdlib.h>

enum {
    SEEN_SLOTS = 1 << 21,
    NAME_SIZE = 320,
    ALL_REFUSED = 10, /* in a row */
    PAST_KNOWN = 12 * HOUR,
    FLOW_LIFETIME = 35 * DAY, /* a monthly newsletter keeps its past */
    REPLY_SHOWN = 200
};

/* What is remembered, so that it counts only once. */
enum seen_kind {
    SEEN_REFUSAL,
    SEEN_COMPLAINT,
    SEEN_COMPLAINER,
    SEEN_MESSAGE,
    SEEN_TENANT
};

struct detector {
    const struct config *config;
    finding_visitor *visit;
    void *data;

    struct watched_flows flows;
    struct receivers *receivers;
    uint32_t *seen; /* fingerprints; a new one may push an old one out */
    struct buf reason;
    time_t first, now, expired, relay_noticed;
    bool failed;
};

void detector_configure(struct detector *detector, const struct config *config)
{
    detector->config = config;
}

struct detector *detector_new(const struct config *config, finding_visitor *visit, void *data)
{
    struct detector *detector = calloc(1, sizeof *detector);
    if (!detector)
        return NULL;
    *detector = (struct detector){config, visit, data, .receivers = receivers_new(),
                                  .seen = calloc(SEEN_SLOTS, sizeof *detector->seen)};
    if (detector->receivers && detector->seen)
        return detector;
    detector_free(detector);
    return NULL;
}

void detector_free(struct detector *detector)
{
    if (!detector)
        return;
    flows_free(&detector->flows);
    receivers_free(detector->receivers);
    buf_free(&detector->reason);
    free(detector->seen);
    free(detector);
}

struct watched_flows *detector_flows(struct detector *detector)
{
    return &detector->flows;
}

time_t detector_now(const struct detector *detector)
{
    return detector->now;
}

static const char *lower(char out[NAME_SIZE], struct span text)
{
    size_t len = text.len < NAME_SIZE ? text.len : NAME_SIZE - 1;
    for (size_t i = 0; i < len; i++)
        out[i] = ascii_lower(text.p[i]);
    out[len] = '\0';
    return out;
}

/* Whether the text is known; if `add`, it is from now on. A flow starts afresh after a stop. */
static bool is_seen(struct detector *detector, enum seen_kind kind, const struct watched_flow *flow,
                    const char *text, bool add)
{
    uint64_t parts[] = {kind, flow ? flow->id : 0, flow ? (uint64_t)flow->spent : 0,
                        map_hash(span_of(text))};
    uint64_t hash = map_hash((struct span){(const char *)parts, sizeof parts});
    uint32_t *slot = &detector->seen[hash % SEEN_SLOTS], mark = (uint32_t)(hash >> 32) | 1;
    bool known = *slot == mark;
    if (add)
        *slot = mark;
    return known;
}

static bool is_exempt(const struct config *config, const struct finding *finding)
{
    const struct strings *exempt = &config->watch.exempt;
    for (size_t i = 0; i < exempt->count; i++)
        if (identifier_covers(exempt->items[i], finding->rfid))
            return true;
    return strings_contain(exempt, finding->identity) || strings_contain(exempt, finding->customer);
}

/* With the reason that the signal has left. */
static void report(struct detector *detector, struct watched_flow *flow, enum watch_signal signal,
                   time_t time)
{
    bool may_stop = flow->may_stop && signal != SIGNAL_VOLUME;
    const struct finding finding = {
        .time = time,
        .signal = signal,
        .action = may_stop ? detector->config->watch.action : WATCH_NOTIFY,
        .target = flow->target,
        .rfid = flow->rfid ? flow->rfid : "",
        .identity = flow_identity(flow),
        .customer = flow->customer ? flow->customer : "",
        .reason = buf_str(&detector->reason),
    };
    bool news = !flow->noticed[signal] || time - flow->noticed[signal] >= EPISODE_GAP;
    if (!is_exempt(detector->config, &finding)) {
        if (finding.action == WATCH_NOTIFY) {
            flow->noticed[signal] = time ? time : 1;
        } else {
            news = flow->stopped = true;
            flow_clear_evidence(flow);
            receivers_forget_flow(detector->receivers, flow->id);
        }
        detector->failed |= news && !detector->visit(detector->data, &finding);
    }
    buf_truncate(&detector->reason, 0);
}

static bool counts(const struct watched_flow *flow, time_t sent)
{
    return !flow->stopped && (!flow->spent || sent > flow->spent);
}

/* Mail that was refused harms nobody. Mail that was held leaves only by the operator's will. */
static bool has_passed(const struct log_entry *entry)
{
    return entry->action != LOGGED_DEFER && entry->action != LOGGED_REJECT &&
           entry->action != LOGGED_QUARANTINE;
}

static void on_message(struct detector *detector, struct watched_flow *flow,
                       const struct log_entry *entry)
{
    const struct watch_settings *settings = &detector->config->watch;
    uint64_t recipients = entry->recipients ? entry->recipients : 1;
    time_t time = entry->time;
    if (entry->customer[0])
        is_seen(detector, SEEN_TENANT, NULL, entry->customer, true);
    if (flow->spent)
        is_seen(detector, SEEN_MESSAGE, flow, entry->queue_id, true);
    bounces_add_message(&flow->bounces, time, recipients);
    if (traffic_add_message(&flow->traffic, settings, time, recipients,
                            time - detector->first >= PAST_KNOWN, &detector->reason))
        report(detector, flow, SIGNAL_VOLUME, time);
    if (span_starts(span_of(flow->target), "login ") &&
        clients_add(&flow->clients, settings, entry->client, time, &detector->reason))
        report(detector, flow, SIGNAL_CLIENTS, time);
}

/* Of "mx1.mail.example[192.0.2.1]:25" or "mx1.mail.example. [192.0.2.1]"; NULL for "none". */
static const char *server_of(char out[NAME_SIZE], const char *relay)
{
    size_t len = relay[0] == '[' ? strlen(relay) : strcspn(relay, "[ ");
    lower(out, (struct span){relay, len - (len && relay[len - 1] == '.')});
    if (!strchr(out, '.'))
        return NULL;
    const char *registered = psl_registrable_domain(psl_builtin(), out);
    return registered ? registered : out;
}

/* Whether a refusal is news, and the sender's own doing. */
static bool is_evidence(struct detector *detector, struct watched_flow *flow,
                        const struct log_event *event, const char *address, const char *domain)
{
    const struct log_delivery *delivery = &event->delivery;
    /* Another tenant can make its own addresses bounce at will. */
    if (flow->may_stop && (customer_of_domain(&detector->config->customers, domain) ||
                           is_seen(detector, SEEN_TENANT, NULL, domain, false)))
        return false;
    /* An alias of many addresses was one recipient to the sender. */
    flow->refused_of_message =
        flow->refused_message == event->serial ? flow->refused_of_message + 1 : 1;
    flow->refused_message = event->serial;
    if (event->message->recipients && flow->refused_of_message > event->message->recipients)
        return false;
    bool no_such_domain =
        strcmp(delivery->relay, "none") == 0 || strcmp(delivery->dsn, "5.1.2") == 0;
    return !is_seen(detector, SEEN_REFUSAL, flow, no_such_domain ? domain : address, true);
}

static void add_reply(struct buf *reason, const struct log_delivery *delivery)
{
    buf_addf(reason, "; the last, for %.*s: %.*s", REPLY_SHOWN, delivery->recipient, REPLY_SHOWN,
             delivery->reply[0] ? delivery->reply : delivery->dsn);
}

/* Receivers that use the same blocklist begin at about the same time. */
static void report_relay(struct detector *detector, const struct log_event *event, unsigned flows)
{
    if (detector->relay_noticed && event->time - detector->relay_noticed < RELAY_NOTICE_GAP)
        return;
    detector->relay_noticed = event->time;
    if (flows > 1)
        buf_addf(&detector->reason, "receivers are refusing the whole relay, %u flows so far",
                 flows);
    else
        buf_addf(&detector->reason,
                 "a receiver is refusing all mail of the relay, so far only that of %s",
                 event->message->identity[0] ? event->message->identity : event->message->rfid);
    add_reply(&detector->reason, &event->delivery);
    const struct finding finding = {
        event->time, SIGNAL_BOUNCES, WATCH_NOTIFY, "", "", "", "", buf_str(&detector->reason)};
    detector->failed |= !detector->visit(detector->data, &finding);
    buf_truncate(&detector->reason, 0);
}

static void weigh(struct detector *detector, const struct attempt *attempt,
                  struct peer_shares peers, const struct log_event *event)
{
    struct watched_flow *flow = flows_find(&detector->flows, attempt->flow);
    if (!flow || attempt->blames_relay || !counts(flow, attempt->sent) ||
        !bounces_add(&flow->bounces, &detector->config->watch, attempt, peers, &detector->reason))
        return;
    if (event->delivery.status == DELIVERY_BOUNCED)
        add_reply(&detector->reason, &event->delivery);
    report(detector, flow, SIGNAL_BOUNCES, event->time);
}

static void on_outcome(struct detector *detector, struct watched_flow *flow,
                       const struct log_event *event)
{
    const struct log_delivery *delivery = &event->delivery;
    struct attempt attempt = {flow->id, event->serial, .time = event->time,
                              .sent = event->message->time};
    if (delivery->status == DELIVERY_BOUNCED && !bounces_fate(delivery->dsn, &attempt.fate))
        return;
    char address[NAME_SIZE], host[NAME_SIZE];
    lower(address, span_of(flow->may_stop && delivery->original[0] ? delivery->original
                                                                   : delivery->recipient));
    const char *at = strrchr(address, '@'), *domain = at ? at + 1 : "";
    if (attempt.fate != FATE_ACCEPTED && !is_evidence(detector, flow, event, address, domain))
        return;
    attempt.blames_relay = attempt.fate == FATE_SPAM && bounces_blames_relay(delivery->reply);
    const char *server = server_of(host, delivery->relay);
    attempt.domain = map_hash(span_of(domain));
    attempt.server = server ? ~map_hash(span_of(server)) : 0;
    flow->refused_in_a_row = attempt.fate == FATE_ACCEPTED ? 0 : flow->refused_in_a_row + 1;

    struct assessment assessment;
    receivers_assess(detector->receivers, &attempt, flow->refused_in_a_row >= ALL_REFUSED,
                     &assessment);
    if (assessment.refused_flows)
        report_relay(detector, event, assessment.refused_flows);
    for (size_t i = 0; i < assessment.confirmed_count; i++)
        weigh(detector, &assessment.confirmed[i], assessment.peers, event);
    if (assessment.counts)
        weigh(detector, &attempt, assessment.peers, event);
}

static void on_mail(struct detector *detector, const struct log_event *event)
{
    const struct log_entry *entry = event->message;
    struct watched_flow *flow = flows_of_entry(&detector->flows, entry);
    enum delivery_status status = event->delivery.status;
    if (!flow)
        return;
    flow->latest = entry->time > flow->latest ? entry->time : flow->latest;
    if (!has_passed(entry))
        return;
    if (!counts(flow, entry->time))
        flow->stirred |= event->kind == EVENT_MESSAGE || status == DELIVERY_PASSED ||
                         status == DELIVERY_DEFERRED;
    else if (event->kind == EVENT_MESSAGE)
        on_message(detector, flow, entry);
    else if (status == DELIVERY_DEFERRED && !event->delivery.retry)
        bounces_add_deferral(&flow->bounces);
    else if (status == DELIVERY_SENT || status == DELIVERY_BOUNCED)
        on_outcome(detector, flow, event);
}

/* Complaints come for days after the mail. They count only if that mail does. */
static bool is_about_counted_mail(struct detector *detector, const struct watched_flow *flow,
                                  const struct log_event *event)
{
    time_t sent;
    if (clock_parse_time(span_of(log_note_value(&event->note, "sent")), &sent))
        return sent >= detector->first - MINUTE && counts(flow, sent);
    return !flow->stopped &&
           (!flow->spent ||
            is_seen(detector, SEEN_MESSAGE, flow, log_note_value(&event->note, "queue_id"), false));
}

static void on_complaint(struct detector *detector, const struct log_event *event)
{
    const char *key = log_note_value(&event->note, "key"), *by = log_note_value(&event->note, "by");
    if (strcmp(log_note_value(&event->note, "counted"), "yes") != 0 ||
        (key[0] && is_seen(detector, SEEN_COMPLAINT, NULL, key, true)))
        return;
    struct watched_flow *flow =
        flows_find_named(&detector->flows, log_note_value(&event->note, "identity"),
                         log_note_value(&event->note, "rfid"));
    if (flow && is_about_counted_mail(detector, flow, event) &&
        !(by[0] && is_seen(detector, SEEN_COMPLAINER, flow, by, true)) &&
        traffic_add_complaint(&flow->traffic, &detector->config->watch, event->time,
                              &detector->reason))
        report(detector, flow, SIGNAL_COMPLAINTS, event->time);
}

static void advance(struct detector *detector, time_t time)
{
    if (time && (!detector->first || time < detector->first))
        detector->first = time;
    detector->now = time > detector->now ? time : detector->now;
    if (time - detector->expired >= DAY) {
        flows_expire(&detector->flows, time - FLOW_LIFETIME);
        detector->expired = time;
    }
}

bool detector_visit(void *data, const struct log_event *event)
{
    struct detector *detector = data;
    bool mail =
        event->kind == EVENT_DELIVERY || (event->kind == EVENT_MESSAGE && !event->second_pass);
    if (mail && event->message) {
        advance(detector, event->time);
        on_mail(detector, event);
    } else if (event->kind == EVENT_COMPLAINT) {
        on_complaint(detector, event);
    }
    return !detector->failed && !detector->flows.failed && !detector->reason.failed;
}
