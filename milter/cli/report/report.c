#include "cli/report/report.h"

#include "cli/report/outcomes.h"

#include <stdlib.h>

enum {
    /* Our flows are authenticated. Received names are whatever a signer cares to invent. */
    OWN_ROWS_MAX = 1000000,
    RECEIVED_ROWS_MAX = 200000,
    SIGNERS_MAX = 100000,
    REFUSALS_MAX = 20000,

    RECENT_HOURS = 24,
    /* A log under two days compares its last quarter with the rest. */
    SHORT_LOG_SHARE = 4
};

void report_start(struct report *report)
{
    *report = (struct report){.tables = {[PART_CUSTOMERS] = {.limit = OWN_ROWS_MAX},
                                         [PART_FLOWS] = {.limit = OWN_ROWS_MAX},
                                         [PART_SIGNERS] = {.limit = SIGNERS_MAX},
                                         [PART_RECEIVED] = {.limit = RECEIVED_ROWS_MAX}},
                              .refusals.limit = REFUSALS_MAX};
}

void report_free(struct report *report)
{
    for (size_t i = 0; i < PART_COUNT; i++)
        table_free(&report->tables[i]);
    table_free(&report->refusals);
    size_t position = 0;
    for (struct report_note *note; (note = map_next(&report->complaints, &position));)
        free(note);
    for (size_t i = 0; i < WATCH_KEPT; i++)
        free(report->watch[i]);
    map_free(&report->complaints);
    map_free(&report->hours);
    arena_free(&report->arena);
}

static struct row *count(struct report *report, enum report_part part,
                         const struct span names[ROW_NAMES], const struct log_entry *entry)
{
    return table_count(&report->tables[part], names, entry, report->serial, report->earlier);
}

bool report_has_flow(const struct log_entry *entry)
{
    return entry->flow[0] && strcmp(entry->flow, "none") != 0;
}

static bool add_own_flow(struct report *report, const struct log_entry *entry)
{
    if (!report_has_flow(entry))
        return true;
    struct span names[ROW_NAMES] = {span_of(entry->customer)};
    if (!count(report, PART_CUSTOMERS, names, entry))
        return false;
    names[1] = span_of(entry->flow);
    names[2] = span_of(entry->identity);
    struct row *row = count(report, PART_FLOWS, names, entry);
    if (!row || !entry->rfid[0])
        return row != NULL;
    if (row->rfid && (entry->time < row->tally.last || strcmp(row->rfid, entry->rfid) == 0))
        return true;
    free(row->rfid);
    row->rfid = strdup(entry->rfid);
    return row->rfid != NULL;
}

static bool add_received(struct report *report, const struct log_entry *entry)
{
    struct span rest = span_of(entry->received);
    struct span signer;
    struct span identifier;
    while (log_next_received(&rest, &signer, &identifier)) {
        if (report->signer && !span_is(signer, report->signer))
            continue;
        if (!count(report, PART_SIGNERS, (struct span[ROW_NAMES]){signer}, entry) ||
            (identifier.len &&
             !count(report, PART_RECEIVED, (struct span[ROW_NAMES]){signer, identifier}, entry)))
            return false;
    }
    return true;
}

static bool add_hour(struct report *report, const struct log_entry *entry)
{
    int64_t number = entry->time / HOUR_SECONDS;
    struct report_hour *hour =
        map_get(&report->hours, (struct span){(const char *)&number, sizeof number});
    if (!hour) {
        hour = arena_alloc(&report->arena, sizeof *hour);
        if (!hour)
            return false;
        hour->hour = number;
        if (!map_put(&report->hours, (struct span){(const char *)&hour->hour, sizeof number}, hour))
            return false;
    }
    tally_add(&hour->tally, entry);
    return true;
}

bool report_wants(const struct report *report, const struct log_entry *entry)
{
    struct span rest = span_of(entry->received);
    struct span signer;
    struct span identifier;
    if (report->customer && strcmp(entry->customer, report->customer) != 0)
        return false;
    while (report->signer && log_next_received(&rest, &signer, &identifier))
        if (span_is(signer, report->signer))
            return true;
    return !report->signer;
}

static bool add_message(struct report *report, const struct log_entry *entry)
{
    if (entry->time && (!report->log_first || entry->time < report->log_first))
        report->log_first = entry->time;
    if (entry->time > report->log_last)
        report->log_last = entry->time;
    if (!report_wants(report, entry))
        return true;
    report->serial++;
    if (!report->earlier) {
        tally_add(&report->total, entry);
        if (entry->time && !add_hour(report, entry))
            return false;
    }
    return add_own_flow(report, entry) && add_received(report, entry);
}

/* Mail that is back from a filter counts again only if something is done to it then. */
static bool only_returns(const struct log_event *event)
{
    enum log_action action = event->message->action;
    return event->second_pass && (action == LOGGED_NONE || action == LOGGED_VERIFY);
}

bool report_add(struct report *report, const struct log_event *event, bool earlier)
{
    report->earlier = earlier;
    switch (event->kind) {
    case EVENT_MESSAGE:
        return only_returns(event) || add_message(report, event->message);
    case EVENT_DELIVERY:
        return report_add_delivery(report, event);
    case EVENT_COMPLAINT:
        return report_add_complaint(report, event);
    case EVENT_NOTE:
        return report_add_watch(report, event);
    default:
        return true;
    }
}

bool report_is_empty(const struct report *report)
{
    return !report->total.messages && !outcomes_any(&report->outcomes) && !report->watch_count;
}

static void count_flows(struct table *owners, const struct table *flows)
{
    for (size_t i = 0; i < flows->count; i++) {
        struct row *owner = table_find(owners, flows->rows[i]->names[0]);
        if (owner)
            owner->flows++;
    }
}

static void choose_hours(struct report *report)
{
    int64_t end = report->log_last / HOUR_SECONDS + 1;
    int64_t hours = end - report->log_first / HOUR_SECONDS;
    if (hours < SHORT_LOG_SHARE)
        return;
    report->end_hour = end;
    report->recent_hour =
        end - (hours >= 2 * RECENT_HOURS ? RECENT_HOURS : hours / SHORT_LOG_SHARE);
    report->base_hour = end - (hours < HISTORY_HOURS ? hours : HISTORY_HOURS);
}

static void find_growth(struct report *report, enum report_part part)
{
    const struct table *table = &report->tables[part];
    double scale = (double)(report->end_hour - report->recent_hour) /
                   (double)(report->recent_hour - report->base_hour);
    for (size_t i = 0; i < table->count; i++) {
        const struct row *row = table->rows[i];
        struct growth growth = {
            .part = part,
            .row = row,
            .recent = row_messages_between(row, report->recent_hour, report->end_hour),
            .usual =
                scale * (double)row_messages_between(row, report->base_hour, report->recent_hour)};
        if (growth.recent < GROWTH_MIN_MESSAGES ||
            (double)growth.recent < GROWTH_FACTOR * growth.usual)
            continue;
        struct growth *grown =
            arena_grow(&report->arena, report->grown, report->grown_count, sizeof *grown);
        if (!grown)
            return;
        grown[report->grown_count++] = growth;
        report->grown = grown;
    }
}

static int largest_rise_first(const void *left, const void *right)
{
    const struct growth *a = left;
    const struct growth *b = right;
    double difference = ((double)b->recent - b->usual) - ((double)a->recent - a->usual);
    int order = (difference > 0) - (difference < 0);
    for (size_t i = 0; i < ROW_NAMES && !order; i++)
        order = strcmp(a->row->names[i], b->row->names[i]);
    return order;
}

bool report_finish(struct report *report)
{
    if (!report_count_complaints(report))
        return false;
    for (size_t i = 0; i < PART_COUNT; i++) {
        table_drop_idle(&report->tables[i]);
        table_sort(&report->tables[i]);
    }
    table_sort(&report->refusals);
    count_flows(&report->tables[PART_CUSTOMERS], &report->tables[PART_FLOWS]);
    count_flows(&report->tables[PART_SIGNERS], &report->tables[PART_RECEIVED]);
    choose_hours(report);
    if (report->end_hour) {
        find_growth(report, PART_FLOWS);
        find_growth(report, PART_RECEIVED);
    }
    if (report->grown_count)
        qsort(report->grown, report->grown_count, sizeof *report->grown, largest_rise_first);
    return !report->arena.failed;
}
