/* The tables of what became of the mail. */
#include "cli/report/pen.h"

#include <stdlib.h>

static int compare(uint64_t a, uint64_t b)
{
    return (a < b) - (a > b);
}

static int worst_first(const void *left, const void *right)
{
    const struct row *a = *(const struct row *const *)left;
    const struct row *b = *(const struct row *const *)right;
    int order = compare(a->outcomes.bounced + a->outcomes.complaints,
                        b->outcomes.bounced + b->outcomes.complaints);
    if (!order)
        order = compare(a->outcomes.deferred, b->outcomes.deferred);
    if (!order)
        order = compare(a->outcomes.delivered, b->outcomes.delivered);
    for (size_t i = 0; i < ROW_NAMES && !order; i++)
        order = strcmp(a->names[i], b->names[i]);
    return order;
}

static void put_outcomes(struct pen *pen, const struct outcomes *outcomes)
{
    char share[16] = "";
    if (outcomes->bounced)
        snprintf(share, sizeof share, "%.1f%%",
                 100.0 * (double)outcomes->bounced /
                     (double)(outcomes->delivered + outcomes->bounced));
    pen_put_number(pen, "Delivered", COLUMN_NUMBER, outcomes->delivered);
    pen_put_number(pen, "Bounced", COLUMN_BAD_NUMBER, outcomes->bounced);
    pen_put(pen, "Bounce rate", COLUMN_NUMBER, share);
    pen_put_number(pen, "Deferred", COLUMN_NUMBER, outcomes->deferred);
    pen_put_number(pen, "Complaints", COLUMN_BAD_NUMBER, outcomes->complaints);
}

static void make_outcomes(struct arena *arena, const struct report *report, enum report_part part,
                          size_t top, struct view *view)
{
    const struct table *table = &report->tables[part];
    const struct row **rows = arena_array(arena, table->count, sizeof(struct row *));
    bool flows = part == PART_FLOWS;
    size_t count = 0;
    for (size_t i = 0; rows && i < table->count; i++)
        if (outcomes_any(&table->rows[i]->outcomes))
            rows[count++] = table->rows[i];
    if (count)
        qsort(rows, count, sizeof(struct row *), worst_first);
    *view = (struct view){
        .id = flows ? "flow-deliveries" : "deliveries",
        .title = flows ? "Deliveries by flow" : "Deliveries by customer",
        .note = count && !flows ? "In recipients, the most bounces and complaints first." : ""};
    pen_size_view(arena, view, count, top);
    for (size_t i = 0; i < view->count && i < count; i++) {
        const char *const *names = rows[i]->names;
        struct pen pen = pen_start_row(arena, view, i, NULL);
        pen_put(&pen, flows ? "Flow" : "Customer", COLUMN_NAME, pen_flow_name(names[0], names[2]));
        if (flows)
            pen_put(&pen, "Kind", COLUMN_WORD, names[1]);
        put_outcomes(&pen, &rows[i]->outcomes);
    }
}

static void make_refusals(struct arena *arena, const struct table *table, size_t top,
                          struct view *view)
{
    *view = (struct view){
        .id = "refusals", .title = "Commonest refusals", .note = pen_table_note(arena, table)};
    pen_size_view(arena, view, table->count, top);
    for (size_t i = 0; i < view->count; i++) {
        const struct row *row = table->rows[i];
        struct pen pen = pen_start_row(arena, view, i, row);
        pen_put(&pen, "Receiving domain", COLUMN_NAME,
                row->names[0][0] ? row->names[0] : "(local)");
        pen_put(&pen, "Status", COLUMN_WORD, row->names[1]);
        pen_put_number(&pen, "Recipients", COLUMN_NUMBER, row->tally.messages);
        pen_put(&pen, "Last seen", COLUMN_TIME, view_time(arena, row->tally.last));
        pen_put(&pen, "Reply", COLUMN_SENTENCE, row->names[2]);
    }
}

static void make_watch(struct arena *arena, const struct report *report, size_t top,
                       struct view *view)
{
    *view = (struct view){.id = "watch", .title = "What watch did", .note = "", .alert = true};
    pen_size_view(arena, view, report->watch_count, top < WATCH_KEPT ? top : WATCH_KEPT);
    for (size_t i = 0; i < view->count; i++) {
        const struct report_note *note = report_watch(report, i);
        const char *const *parts = note->parts;
        bool named = parts[NOTE_CUSTOMER][0] || parts[NOTE_IDENTITY][0];
        struct pen pen = pen_start_row(arena, view, i, NULL);
        pen_put(&pen, "Flow", COLUMN_NAME,
                named ? pen_flow_name(parts[NOTE_CUSTOMER], parts[NOTE_IDENTITY])
                      : parts[NOTE_RFID]);
        pen_put(&pen, "Time", COLUMN_TIME, view_time(arena, note->time));
        pen_put(&pen, "Action", COLUMN_WORD, parts[NOTE_ACTION]);
        pen_put(&pen, "Signal", COLUMN_WORD, parts[NOTE_SIGNAL]);
        pen_put(&pen, "Reason", COLUMN_SENTENCE, parts[NOTE_REASON]);
    }
}

void view_make_outcomes(struct arena *arena, const struct report *report, size_t top,
                        struct view views[VIEW_COUNT])
{
    make_watch(arena, report, top, &views[VIEW_WATCH]);
    make_outcomes(arena, report, PART_CUSTOMERS, top, &views[VIEW_CUSTOMER_OUTCOMES]);
    make_outcomes(arena, report, PART_FLOWS, top, &views[VIEW_FLOW_OUTCOMES]);
    make_refusals(arena, &report->refusals, top, &views[VIEW_REFUSALS]);
    /* A few are usual: mail that was queued before the oldest file begins. */
    if (report->unjoined > report->outcomes.delivered / 100)
        views[VIEW_CUSTOMER_OUTCOMES].note = arena_printf(
            arena,
            "Not counted: %s deliveries of mail for which these logs have no line of relayflowd. "
            "A file may be missing, or be in another time zone.",
            view_number(arena, report->unjoined));
}
