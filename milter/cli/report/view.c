#include "cli/report/view.h"

#include "cli/report/pen.h"

#include <inttypes.h>

static const char *finish(struct arena *arena, struct buf *text)
{
    const char *copy = arena_take(arena, text);
    return copy ? copy : "";
}

const char *view_number(struct arena *arena, uint64_t number)
{
    char digits[24];
    struct buf text = {0};
    int len = snprintf(digits, sizeof digits, "%" PRIu64, number);
    for (int i = 0; i < len; i++) {
        if (i && (len - i) % 3 == 0)
            buf_addc(&text, ',');
        buf_addc(&text, digits[i]);
    }
    return finish(arena, &text);
}

const char *view_time(struct arena *arena, time_t time)
{
    char text[32];
    struct tm parts;
    if (!time || !gmtime_r(&time, &parts) || !strftime(text, sizeof text, "%Y-%m-%d %H:%M", &parts))
        return "";
    const char *copy = arena_strdup(arena, text);
    return copy ? copy : "";
}

const char *view_scope(struct arena *arena, const struct report *report)
{
    struct buf text = {0};
    buf_adds(&text, report->customer || report->signer ? "Mail" : "All mail");
    if (report->customer)
        buf_addf(&text, " of %s", report->customer);
    if (report->signer)
        buf_addf(&text, " signed by %s", report->signer);
    if (report->total.first)
        buf_addf(&text, ", %s to %s UTC", view_time(arena, report->total.first),
                 view_time(arena, report->total.last));
    return finish(arena, &text);
}

const char *group_title(enum action_group group)
{
    static const char *const titles[GROUP_COUNT] = {"Signed", "Sealed", "Passed", "Stopped"};
    return titles[group];
}

uint64_t group_messages(const struct tally *tally, enum action_group group)
{
    const uint64_t *actions = tally->actions;
    const uint64_t sums[GROUP_COUNT] = {
        actions[LOGGED_SIGN] + actions[LOGGED_SIGN_SEAL], actions[LOGGED_SEAL],
        actions[LOGGED_VERIFY] + actions[LOGGED_NONE], tally_stopped(tally)};
    return sums[group];
}

static void put_names(struct pen *pen, enum report_part part, const struct row *row)
{
    if (part == PART_FLOWS) {
        pen_put(pen, "Flow", COLUMN_NAME, pen_flow_name(row->names[0], row->names[2]));
        pen_put(pen, "Kind", COLUMN_WORD, row->names[1]);
        pen_put(pen, "Identifier", COLUMN_TOKEN, row->rfid);
        return;
    }
    pen_put(pen, part == PART_CUSTOMERS ? "Customer" : "Signer", COLUMN_NAME,
            pen_customer_name(row->names[0]));
    if (part == PART_RECEIVED)
        pen_put(pen, "Identifier", COLUMN_TOKEN, row->names[1]);
    else
        pen_put_number(pen, "Flows", COLUMN_NUMBER, row->flows);
}

static void put_row(struct pen *pen, enum report_part part, const struct row *row)
{
    bool own = part == PART_CUSTOMERS || part == PART_FLOWS;
    put_names(pen, part, row);
    pen_put_number(pen, "Messages", COLUMN_NUMBER, row->tally.messages);
    pen_put_number(pen, "Recipients", COLUMN_NUMBER, row->tally.recipients);
    for (enum action_group group = 0; group < GROUP_COUNT; group++)
        if (group == GROUP_STOPPED || (own && group != GROUP_PASSED))
            pen_put_number(pen, group_title(group),
                           group == GROUP_STOPPED ? COLUMN_BAD_NUMBER : COLUMN_NUMBER,
                           group_messages(&row->tally, group));
    pen_put(pen, "First seen", COLUMN_TIME, view_time(pen->arena, row->tally.first));
    pen_put(pen, "Last seen", COLUMN_TIME, view_time(pen->arena, row->tally.last));
}

static void put_growth(struct pen *pen, const struct growth *growth)
{
    const struct row *row = growth->row;
    bool own = growth->part == PART_FLOWS;
    char rise[32] = "from 0";
    char usual[32];
    if (growth->usual > 0)
        snprintf(rise, sizeof rise, "%.0fx", (double)growth->recent / growth->usual);
    snprintf(usual, sizeof usual, "%.1f", growth->usual);
    pen_put(pen, "Flow", COLUMN_NAME,
            own ? pen_flow_name(row->names[0], row->names[2]) : row->names[0]);
    pen_put(pen, "Kind", COLUMN_WORD, own ? row->names[1] : "received");
    pen_put(pen, "Identifier", COLUMN_TOKEN, own ? row->rfid : row->names[1]);
    pen_put_number(pen, "Recent", COLUMN_NUMBER, growth->recent);
    pen_put(pen, "Usual", COLUMN_NUMBER,
            growth->usual < 10 ? usual : view_number(pen->arena, (uint64_t)(growth->usual + 0.5)));
    pen_put(pen, "Rise", COLUMN_NUMBER, rise);
    pen_put_number(pen, "Stopped", COLUMN_BAD_NUMBER, tally_stopped(&row->tally));
}

static const char *growth_note(struct arena *arena, const struct report *report)
{
    int64_t hours = report->end_hour - report->recent_hour;
    if (!report->end_hour)
        return "This needs a log with times that covers four hours or more.";
    return arena_printf(
        arena,
        "%s %d messages or more in the last %" PRId64 " hour%s, and %d times %s usual "
        "number in the %" PRId64 " hours before.",
        report->grown_count ? "These had" : "No flow had", GROWTH_MIN_MESSAGES, hours,
        hours > 1 ? "s" : "", GROWTH_FACTOR, report->grown_count ? "their" : "its",
        report->recent_hour - report->base_hour);
}

static void make_growth(struct arena *arena, const struct report *report, size_t top,
                        struct view *view)
{
    *view = (struct view){.id = "grown",
                          .title = "Flows that suddenly grew",
                          .note = growth_note(arena, report),
                          .alert = report->grown_count > 0};
    pen_size_view(arena, view, report->grown_count, top);
    for (size_t i = 0; i < view->count; i++) {
        struct pen pen = pen_start_row(arena, view, i, report->grown[i].row);
        put_growth(&pen, &report->grown[i]);
    }
}

bool view_make(struct arena *arena, const struct report *report, size_t top,
               struct view views[VIEW_COUNT])
{
    static const struct {
        enum view_place place;
        const char *id, *title;
    } parts[PART_COUNT] = {{VIEW_CUSTOMERS, "customers", "Customers"},
                           {VIEW_FLOWS, "flows", "Flows"},
                           {VIEW_SIGNERS, "signers", "Signers of received mail"},
                           {VIEW_RECEIVED, "received", "Received flows"}};
    make_growth(arena, report, top, &views[VIEW_GROWN]);
    view_make_outcomes(arena, report, top, views);
    for (enum report_part part = 0; part < PART_COUNT; part++) {
        const struct table *table = &report->tables[part];
        struct view *view = &views[parts[part].place];
        *view = (struct view){
            .id = parts[part].id, .title = parts[part].title, .note = pen_table_note(arena, table)};
        pen_size_view(arena, view, table->count, top);
        for (size_t i = 0; i < view->count; i++) {
            struct pen pen = pen_start_row(arena, view, i, table->rows[i]);
            put_row(&pen, part, table->rows[i]);
        }
    }
    return !arena->failed;
}
