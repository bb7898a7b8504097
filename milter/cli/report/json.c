/* The report as JSON. Rows are written one at a time, because there may be a million. */
#include "cli/report/json.h"

#include "cli/output.h"
#include "cli/report/report.h"
#include "util/clock.h"

static const struct {
    const char *key;
    const char *names[ROW_NAMES];
} parts[PART_COUNT] = {
    [PART_CUSTOMERS] = {"customers", {"customer"}},
    [PART_FLOWS] = {"flows", {"customer", "flow", "identity"}},
    [PART_SIGNERS] = {"signers", {"signer"}},
    [PART_RECEIVED] = {"received", {"signer", "rfid"}},
};

json_t *json_time(time_t time)
{
    char text[CLOCK_TEXT_SIZE];
    return time ? json_string(clock_format(time, text)) : json_null();
}

/* Takes over both. NULL, which it passes on, stands for lack of memory. */
static json_t *with(json_t *object, const char *key, json_t *value)
{
    if (json_object_set_new(object, key, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *json_count(uint64_t count)
{
    return json_integer((json_int_t)count);
}

json_t *json_with_tally(json_t *object, const struct tally *tally)
{
    json_t *actions = json_object();
    for (enum log_action action = 0; action < LOGGED_COUNT; action++)
        if (tally->actions[action])
            actions = with(actions, log_action_name(action), json_count(tally->actions[action]));
    object = with(object, "messages", json_count(tally->messages));
    object = with(object, "recipients", json_count(tally->recipients));
    object = with(object, "actions", actions);
    object = with(object, "first_seen", json_time(tally->first));
    return with(object, "last_seen", json_time(tally->last));
}

static json_t *with_outcomes(json_t *object, const struct outcomes *outcomes)
{
    object = with(object, "delivered", json_count(outcomes->delivered));
    object = with(object, "bounced", json_count(outcomes->bounced));
    object = with(object, "deferred", json_count(outcomes->deferred));
    return with(object, "complaints", json_count(outcomes->complaints));
}

static json_t *json_refusal(const struct row *row)
{
    json_t *object = with(json_object(), "domain", json_name(row->names[0]));
    object = with(object, "status", json_name(row->names[1]));
    object = with(object, "reply", json_name(row->names[2]));
    object = with(object, "recipients", json_count(row->tally.messages));
    object = with(object, "first_seen", json_time(row->tally.first));
    return with(object, "last_seen", json_time(row->tally.last));
}

static json_t *json_watch(const struct report_note *note)
{
    json_t *object = with(json_object(), "time", json_time(note->time));
    for (size_t i = 0; i < NOTE_KEY; i++)
        object = with(object, report_note_keys[i], json_name(note->parts[i]));
    return object;
}

static json_t *json_row(enum report_part part, const struct row *row)
{
    json_t *object = json_object();
    for (size_t i = 0; i < ROW_NAMES && parts[part].names[i]; i++)
        object = with(object, parts[part].names[i], json_name(row->names[i]));
    if (part == PART_FLOWS)
        object = with(object, "rfid", json_text(row->rfid));
    else if (part != PART_RECEIVED)
        object = with(object, "flows", json_count(row->flows));
    object = json_with_tally(object, &row->tally);
    return part == PART_CUSTOMERS || part == PART_FLOWS ? with_outcomes(object, &row->outcomes)
                                                        : object;
}

static json_t *json_growth(const struct growth *growth)
{
    json_t *object =
        with(json_row(growth->part, growth->row), "recent", json_count(growth->recent));
    return with(object, "usual", json_real(growth->usual));
}

static json_t *json_summary(const struct report *report)
{
    json_t *dropped = json_object();
    for (enum report_part part = 0; part < PART_COUNT; part++)
        dropped = with(dropped, parts[part].key, json_count(report->tables[part].dropped));
    dropped = with(dropped, "refusals", json_count(report->refusals.dropped));
    json_t *object =
        with_outcomes(json_with_tally(json_object(), &report->total), &report->outcomes);
    object = with(object, "unjoined", json_count(report->unjoined));
    object = with(object, "usual_since", json_time(report->base_hour * HOUR_SECONDS));
    object = with(object, "recent_since", json_time(report->recent_hour * HOUR_SECONDS));
    return with(object, "dropped", dropped);
}

static bool print_value(FILE *out, const char *before, json_t *value)
{
    char *text = json_dumps(value, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
    bool ok = text != NULL;
    if (ok)
        fprintf(out, "%s%s", before, text);
    free(text);
    json_decref(value);
    return ok;
}

static const char *separator(size_t index)
{
    return index ? ",\n    " : "\n    ";
}

bool report_print_json(FILE *out, const struct report *report, size_t top)
{
    bool ok = print_value(out, "{\n  \"total\": ", json_summary(report));
    fputs(",\n  \"grown\": [", out);
    for (size_t i = 0; ok && i < report->grown_count && i < top; i++)
        ok = print_value(out, separator(i), json_growth(&report->grown[i]));
    for (enum report_part part = 0; ok && part < PART_COUNT; part++) {
        const struct table *table = &report->tables[part];
        fprintf(out, "\n  ],\n  \"%s\": [", parts[part].key);
        for (size_t i = 0; ok && i < table->count && i < top; i++)
            ok = print_value(out, separator(i), json_row(part, table->rows[i]));
    }
    fputs("\n  ],\n  \"refusals\": [", out);
    for (size_t i = 0; ok && i < report->refusals.count && i < top; i++)
        ok = print_value(out, separator(i), json_refusal(report->refusals.rows[i]));
    fputs("\n  ],\n  \"watch\": [", out);
    for (size_t i = 0; ok && report_watch(report, i) && i < top; i++)
        ok = print_value(out, separator(i), json_watch(report_watch(report, i)));
    if (ok)
        fputs("\n  ]\n}\n", out);
    return ok;
}
