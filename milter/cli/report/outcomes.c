#include "cli/report/outcomes.h"

#include <stdlib.h>

enum {
    REPLY_MAX = 200
};

const char *const report_note_keys[NOTE_PARTS] = {"action",   "signal", "rfid",   "identity",
                                                  "customer", "flow",   "reason", "key"};

static void add_delivery(struct outcomes *outcomes, const struct log_delivery *delivery)
{
    outcomes->delivered += delivery->status == DELIVERY_SENT;
    outcomes->bounced += delivery->status == DELIVERY_BOUNCED;
    outcomes->bounced += delivery->status == DELIVERY_EXPIRED;
    outcomes->deferred += delivery->status == DELIVERY_DEFERRED;
}

/* An address, or a mark of the one session such as an id, a time or an IP address. */
static bool is_particular(struct span word)
{
    size_t digits = 0;
    for (size_t i = 0; i < word.len; i++)
        digits += ascii_is_digit(word.p[i]);
    bool link = span_contains(word, "://");
    bool code = word.len <= strlen("550-5.7.999") && word.len > 4 && word.p[3] == '-';
    return memchr(word.p, '@', word.len) ||
           (link ? memchr(word.p, '=', word.len) && digits : !code && digits >= 2 && word.len > 7);
}

/* The reply without what differs from one message to the next. */
static void add_pattern(struct buf *out, struct span reply)
{
    bool hidden = false;
    while (reply.len && out->len < REPLY_MAX) {
        struct span word;
        span_cut(&reply, ' ', &word);
        bool hide = word.len && (word.len > REPLY_MAX || is_particular(word));
        if (!word.len || (hide && hidden))
            continue;
        buf_adds(out, out->len ? " " : "");
        buf_add_span(out, hide ? span_of("*") : word);
        hidden = hide;
    }
    buf_adds(out, reply.len ? " ..." : "");
}

static bool add_refusal(struct report *report, const struct log_event *event)
{
    const char *at = strrchr(event->delivery.recipient, '@');
    struct buf domain = {0};
    struct buf reply = {0};
    buf_add_lower(&domain, span_of(at ? at + 1 : NULL));
    add_pattern(&reply, span_of(event->delivery.reply));
    const struct span names[ROW_NAMES] = {
        buf_span(&domain), span_of(delivery_status_name(event->delivery.status)), buf_span(&reply)};
    bool ok =
        !domain.failed && !reply.failed &&
        table_count(&report->refusals, names, &(struct log_entry){.time = event->time, .copies = 1},
                    ++report->serial, false);
    buf_free(&domain);
    buf_free(&reply);
    return ok;
}

/* The message itself may be from before --since, so its rows may be new. */
static bool find_rows(struct report *report, const char *customer, const char *flow,
                      const char *identity, const char *rfid, struct row *rows[2])
{
    struct span names[ROW_NAMES] = {span_of(customer)};
    rows[0] = table_row(&report->tables[PART_CUSTOMERS], names);
    names[1] = span_of(flow);
    names[2] = span_of(identity);
    rows[1] = table_row(&report->tables[PART_FLOWS], names);
    return rows[0] && rows[1] && (rows[1]->rfid || !rfid[0] || (rows[1]->rfid = strdup(rfid)));
}

bool report_add_delivery(struct report *report, const struct log_event *event)
{
    const struct log_delivery *delivery = &event->delivery;
    const struct log_entry *entry = event->message;
    struct row *rows[2];
    if (delivery->status == DELIVERY_PASSED ||
        (delivery->status == DELIVERY_DEFERRED && delivery->retry))
        return true;
    /* The MTA's own bounces pass no milter. */
    report->unjoined += !entry && event->sender[0];
    if (!entry || !report_wants(report, entry))
        return true;
    add_delivery(&report->outcomes, delivery);
    if (report_has_flow(entry)) {
        if (!find_rows(report, entry->customer, entry->flow, entry->identity, entry->rfid, rows))
            return false;
        add_delivery(&rows[0]->outcomes, delivery);
        add_delivery(&rows[1]->outcomes, delivery);
    }
    return delivery->status == DELIVERY_SENT || add_refusal(report, event);
}

static bool wants_note(const struct report *report, const struct log_note *note)
{
    return !report->signer &&
           (!report->customer || strcmp(log_note_value(note, "customer"), report->customer) == 0);
}

/* One allocation, with the values after it. */
static struct report_note *copy_note(const struct log_event *event)
{
    size_t size = sizeof(struct report_note);
    for (size_t i = 0; i < NOTE_PARTS; i++)
        size += strlen(log_note_value(&event->note, report_note_keys[i])) + 1;
    struct report_note *note = malloc(size);
    if (!note)
        return NULL;
    char *text = (char *)(note + 1);
    note->time = event->time;
    for (size_t i = 0; i < NOTE_PARTS; i++) {
        note->parts[i] = text;
        text = stpcpy(text, log_note_value(&event->note, report_note_keys[i])) + 1;
    }
    return note;
}

bool report_add_complaint(struct report *report, const struct log_event *event)
{
    struct span key = span_of(log_note_value(&event->note, "key"));
    if (strcmp(log_note_value(&event->note, "counted"), "yes") != 0 ||
        !wants_note(report, &event->note) || map_get(&report->complaints, key))
        return true;
    struct report_note *note = copy_note(event);
    /* Without a key nothing shows that it is a repeat, so its own address serves as one. */
    if (note && map_put(&report->complaints,
                        key.len ? span_of(note->parts[NOTE_KEY])
                                : (struct span){(const char *)note->parts, sizeof(char *)},
                        note))
        return true;
    free(note);
    return false;
}

bool report_add_watch(struct report *report, const struct log_event *event)
{
    if (strcmp(event->note.word, "watch") != 0 || !log_note_value(&event->note, "action")[0] ||
        !wants_note(report, &event->note))
        return true;
    struct report_note **place = &report->watch[report->watch_count % WATCH_KEPT];
    struct report_note *note = copy_note(event);
    if (!note)
        return false;
    free(*place);
    *place = note;
    report->watch_count++;
    return true;
}

const struct report_note *report_watch(const struct report *report, size_t back)
{
    return back < report->watch_count && back < WATCH_KEPT
               ? report->watch[(report->watch_count - 1 - back) % WATCH_KEPT]
               : NULL;
}

/* A complaint that names no kind of flow goes to the flow with its identifier. */
static bool count_complaint(struct report *report, const struct report_note *note,
                            const struct map *by_rfid)
{
    const char *const *parts = note->parts;
    const struct row *known = map_get(by_rfid, span_of(parts[NOTE_RFID]));
    const char *customer = parts[NOTE_CUSTOMER];
    const char *flow = parts[NOTE_FLOW];
    const char *identity = parts[NOTE_IDENTITY];
    struct row *rows[2];
    if (known && !flow[0]) {
        customer = known->names[0];
        flow = known->names[1];
        identity = identity[0] ? identity : known->names[2];
    }
    if (!find_rows(report, customer, flow, identity, parts[NOTE_RFID], rows))
        return false;
    rows[0]->outcomes.complaints++;
    rows[1]->outcomes.complaints++;
    report->outcomes.complaints++;
    return true;
}

bool report_count_complaints(struct report *report)
{
    struct table *flows = &report->tables[PART_FLOWS];
    struct map by_rfid = {0};
    size_t position = 0;
    bool ok = true;
    /* No row may be dropped while the map points to it. */
    for (size_t i = 0; i < flows->count && report->complaints.count &&
                       flows->count + report->complaints.count < flows->limit;
         i++)
        if (flows->rows[i]->rfid)
            ok = ok && map_put(&by_rfid, span_of(flows->rows[i]->rfid), flows->rows[i]);
    for (const struct report_note *note; ok && (note = map_next(&report->complaints, &position));)
        ok = count_complaint(report, note, &by_rfid);
    map_free(&by_rfid);
    return ok;
}
