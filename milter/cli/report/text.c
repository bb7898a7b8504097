/* The report for a terminal. */
#include "cli/report/view.h"

enum {
    /* A longer name pushes only its own row out of line. */
    WIDTH_MAX = 44
};

static size_t characters(const char *text)
{
    size_t count = 0;
    for (; *text; text++)
        count += ((unsigned char)*text & 0xc0) != 0x80;
    return count;
}

static void print_cells(FILE *out, const struct view *view, const size_t *widths,
                        const char *const *cells)
{
    for (size_t i = 0; i < view->column_count; i++) {
        const char *text = cells[i][0] ? cells[i] : "-";
        size_t len = characters(text);
        int padding = len < widths[i] ? (int)(widths[i] - len) : 0;
        if (view->columns[i].kind == COLUMN_NUMBER || view->columns[i].kind == COLUMN_BAD_NUMBER)
            fprintf(out, "  %*s%s", padding, "", text);
        else
            fprintf(out, "  %s%*s", text, i + 1 < view->column_count ? padding : 0, "");
    }
    fputc('\n', out);
}

static void print_table(FILE *out, const struct view *view)
{
    const char *titles[VIEW_COLUMNS_MAX];
    size_t widths[VIEW_COLUMNS_MAX];
    for (size_t column = 0; column < view->column_count; column++) {
        titles[column] = view->columns[column].title;
        widths[column] = strlen(titles[column]);
        for (size_t i = 0; i < view->count; i++) {
            size_t len = characters(view->rows[i].cells[column]);
            if (len > widths[column] && len <= WIDTH_MAX)
                widths[column] = len;
        }
    }
    print_cells(out, view, widths, titles);
    for (size_t i = 0; i < view->count; i++)
        print_cells(out, view, widths, view->rows[i].cells);
}

static void print_view(FILE *out, struct arena *arena, const struct view *view)
{
    if (!view->count && !view->note[0])
        return;
    fprintf(out, "\n%s", view->title);
    if (view->count < view->total)
        fprintf(out, " (%s of %s; --top shows more)", view_number(arena, view->count),
                view_number(arena, view->total));
    fputc('\n', out);
    if (view->note[0])
        fprintf(out, "  %s\n", view->note);
    if (view->count)
        print_table(out, view);
}

static void print_totals(FILE *out, struct arena *arena, const struct report *report)
{
    const struct tally *total = &report->total;
    const char *separator = "; ";
    fprintf(out, "%s\n  messages %s, recipients %s", view_scope(arena, report),
            view_number(arena, total->messages), view_number(arena, total->recipients));
    for (enum log_action action = 0; action < LOGGED_COUNT; action++) {
        if (!total->actions[action])
            continue;
        fprintf(out, "%s%s %s", separator, log_action_name(action),
                view_number(arena, total->actions[action]));
        separator = ", ";
    }
    fputc('\n', out);
    const struct outcomes *outcomes = &report->outcomes;
    if (outcomes_any(outcomes))
        fprintf(out, "  delivered %s, bounced %s, deferred %s, complaints %s\n",
                view_number(arena, outcomes->delivered), view_number(arena, outcomes->bounced),
                view_number(arena, outcomes->deferred), view_number(arena, outcomes->complaints));
}

bool report_print_text(FILE *out, const struct report *report, size_t top)
{
    struct arena arena = {0};
    struct view views[VIEW_COUNT];
    if (view_make(&arena, report, top, views)) {
        print_totals(out, &arena, report);
        for (size_t i = 0; i < VIEW_COUNT && !report_is_empty(report); i++)
            print_view(out, &arena, &views[i]);
    }
    bool ok = !arena.failed;
    arena_free(&arena);
    return ok;
}
