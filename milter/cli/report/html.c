/* The report as one page. It has no script, and its policy forbids loading anything. */
#include "cli/report/chart.h"
#include "cli/report/view.h"

#include <inttypes.h>

enum {
    /* Further rows of a table are folded away. */
    OPEN_ROWS = 12
};

static const char page_start[] =
    "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
    "<meta http-equiv=\"Content-Security-Policy\" "
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<title>Mail flows</title>\n<style>\n";

static const char page_style[] =
    ":root{color-scheme:light dark;--page:#f4f5f7;--card:#fff;--ink:#1b2330;--dim:#5b6676;"
    "--rule:#e2e6ec;--g0:#2f6fd0;--g1:#33b1a0;--g2:#b4bdca;--g3:#cf4a1f}\n"
    "@media(prefers-color-scheme:dark){:root{--page:#12161c;--card:#1b212a;--ink:#e6eaf0;"
    "--dim:#9aa6b6;--rule:#2d3642;--g0:#5c98f0;--g2:#566274;--g3:#f5814f}}\n"
    "*{box-sizing:border-box;print-color-adjust:exact}\n"
    "body{margin:0 auto;max-width:1400px;padding:24px;background:var(--page);color:var(--ink);"
    "font:14px/1.45 system-ui,sans-serif;font-variant-numeric:tabular-nums}\n"
    "h1{margin:0;font-size:24px}h2{margin:0;font-size:16px}\n"
    "h2 small{margin-left:6px;font-size:13px;font-weight:400}\n"
    "p{margin:4px 0;overflow-wrap:anywhere}p,small,th,.word,.token,.time{color:var(--dim)}\n"
    "section,.totals>*{background:var(--card);border:1px solid var(--rule);border-radius:8px}\n"
    "section{margin:16px 0;padding:16px}\n"
    ".totals{display:grid;grid-template-columns:repeat(auto-fit,minmax(120px,1fr));gap:12px;"
    "margin-top:16px}\n"
    ".totals>*{padding:10px 12px;white-space:nowrap;color:var(--dim);text-decoration:none}\n"
    ".totals b{display:block;font-size:22px;color:var(--ink)}.totals .alert b{color:var(--g3)}\n"
    "section.alert{border-left:4px solid var(--g3)}.alert path{stroke:var(--g3)}\n";

static const char chart_style[] =
    ".g0{background:var(--g0)}.g1{background:var(--g1)}.g2{background:var(--g2)}"
    ".g3{background:var(--g3)}\n"
    ".legend span{display:inline-block;margin-right:14px}.legend b{color:var(--ink)}\n"
    ".legend i{display:inline-block;width:10px;height:10px;margin-right:6px;border-radius:2px}\n"
    ".chart{display:flex;gap:8px;height:200px;margin:20px 0 24px;font-size:12px;"
    "color:var(--dim)}\n"
    ".scale{display:flex;flex-direction:column;justify-content:space-between;text-align:right;"
    "line-height:0}\n"
    ".bars{display:flex;flex:1;min-width:0;border-bottom:1px solid var(--dim);"
    "background:linear-gradient(var(--rule) 1px,transparent 1px) 0 0/100% 25%}\n"
    ".bars div{position:relative;display:flex;flex:1;flex-direction:column-reverse}\n"
    ".bars div:hover{background:var(--rule)}.bars i{width:80%;max-width:80px}\n"
    ".bars span{position:absolute;top:100%;left:0;padding-top:5px;white-space:nowrap;"
    "transform:translateX(-50%);background:linear-gradient(var(--dim),var(--dim)) "
    "50% 0/1px 5px no-repeat}\n"
    "svg{display:block;width:112px;height:20px;border-bottom:1px solid var(--rule)}\n"
    "path{stroke:var(--g0);stroke-width:.75}\n";

static const char table_style[] =
    ".scroll{overflow-x:auto}table{width:100%;margin-top:6px;border-collapse:collapse;"
    "font-size:13px}\n"
    "th,td{padding:6px 7px;text-align:left;white-space:nowrap}th{font-size:12px;font-weight:600}\n"
    "th:first-child,td:first-child{padding-left:0}tbody tr{border-top:1px solid var(--rule)}\n"
    "td.name{min-width:180px;white-space:normal;overflow-wrap:anywhere}.number{text-align:right}\n"
    "td.token{min-width:34ch;max-width:44ch;white-space:normal;word-break:break-all;"
    "font:11px ui-monospace,monospace;user-select:all}td.time{font-size:12px}\n"
    "td.sentence{min-width:280px;white-space:normal;overflow-wrap:anywhere}\n"
    "td.bad{color:var(--g3)}.trend{width:126px}\n"
    "td:empty:after{content:'-';color:var(--g2)}\n"
    "@media(min-width:761px){.number+.time{padding-left:20px}}\n"
    "input{margin:10px 6px 0 0}label{color:var(--g0);cursor:pointer}\n"
    "section:has(input:not(:checked)) .more{display:none}\n"
    "@media(max-width:760px){body{padding:12px}section{padding:12px}.odd,thead{display:none}\n"
    "table,tbody{display:block}tr{display:flex;flex-wrap:wrap;gap:2px 12px;padding:8px 0}\n"
    "td{padding:0}td:empty{display:none}td.name{width:100%;font-weight:600}\n"
    "td.token{min-width:0;max-width:none;align-self:center}.trend,svg{width:100%}svg{margin-top:"
    "4px}\n"
    "td.number:before,td.time:before{content:attr(data-title) ' ';color:var(--dim)}}\n";

static void print_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
    }
}

static const char *column_class(const struct view_column *column)
{
    static const char *const classes[] = {"name",       "word", "token",   "number",
                                          "number bad", "time", "sentence"};
    return classes[column->kind];
}

static void print_row(FILE *out, const struct report *report, const struct view *view, size_t index)
{
    fputs(index < OPEN_ROWS ? "<tr>" : "<tr class=\"more\">", out);
    for (size_t i = 0; i < view->column_count; i++) {
        fprintf(out, "<td class=\"%s\" data-title=\"%s\">", column_class(&view->columns[i]),
                view->columns[i].title);
        print_escaped(out, view->rows[index].cells[i]);
        fputs("</td>", out);
    }
    if (report->end_hour && view->rows[index].source) {
        fputs("<td class=\"trend\">", out);
        chart_trend(out, report, view->rows[index].source);
        fputs("</td>", out);
    }
    fputs("</tr>\n", out);
}

static void print_table(FILE *out, const struct report *report, const struct view *view)
{
    int64_t hours = report->end_hour - report->base_hour;
    fputs("<div class=\"scroll\"><table><thead><tr>", out);
    for (size_t i = 0; i < view->column_count; i++)
        fprintf(out, "<th class=\"%s\">%s</th>", column_class(&view->columns[i]),
                view->columns[i].title);
    if (hours && view->rows[0].source)
        fprintf(out, "<th>Last %" PRId64 " %s</th>", hours > 48 ? (hours + 12) / 24 : hours,
                hours > 48 ? "days" : "hours");
    fputs("</tr></thead><tbody>\n", out);
    for (size_t i = 0; i < view->count; i++)
        print_row(out, report, view, i);
    fputs("</tbody></table></div>\n", out);
    if (view->count > OPEN_ROWS)
        fprintf(out, "<label><input type=\"checkbox\">Show %zu more</label>\n",
                view->count - OPEN_ROWS);
}

static void print_view(FILE *out, struct arena *arena, const struct report *report,
                       const struct view *view)
{
    if (!view->count && !view->note[0])
        return;
    fprintf(out, "<section id=\"%s\"%s><h2>%s", view->id, view->alert ? " class=\"alert\"" : "",
            view->title);
    if (view->count < view->total)
        fprintf(out, " <small>the top %s of %s</small>", view_number(arena, view->count),
                view_number(arena, view->total));
    fputs("</h2>\n", out);
    if (view->note[0])
        fprintf(out, "<p>%s</p>\n", view->note);
    if (view->count)
        print_table(out, report, view);
    fputs("</section>\n", out);
}

static void print_totals(FILE *out, struct arena *arena, const struct report *report)
{
    const struct outcomes *outcomes = &report->outcomes;
    bool unknown = !outcomes->delivered && !outcomes->bounced && !outcomes->deferred;
    const struct {
        const char *title, *link;
        uint64_t number;
        bool alert;
        bool hidden;
    } totals[] = {
        {"Messages", NULL, report->total.messages, false, false},
        {"Recipients", NULL, report->total.recipients, false, false},
        {"Delivered", "deliveries", outcomes->delivered, false, unknown},
        {"Bounced", "refusals", outcomes->bounced, false, unknown},
        {"Deferred", "refusals", outcomes->deferred, false, unknown},
        {"Complaints", "deliveries", outcomes->complaints, true, !outcomes->complaints},
        {"Customers", "customers", report->tables[PART_CUSTOMERS].count, false, false},
        {"Flows", "flows", report->tables[PART_FLOWS].count, false, false},
        {"Signers", "signers", report->tables[PART_SIGNERS].count, false, false},
        {"Suddenly grew", "grown", report->grown_count, report->grown_count > 0, false},
    };
    fputs("<div class=\"totals\">\n", out);
    for (size_t i = 0; i < ARRAY_LEN(totals); i++) {
        if (totals[i].hidden)
            continue;
        fputs(totals[i].alert ? "<a class=\"alert\"" : "<a", out);
        if (totals[i].link && totals[i].number)
            fprintf(out, " href=\"#%s\"", totals[i].link);
        fprintf(out, ">%s<b>%s</b></a>\n", totals[i].title, view_number(arena, totals[i].number));
    }
    fputs("</div>\n", out);
}

bool report_print_html(FILE *out, const struct report *report, size_t top)
{
    struct arena arena = {0};
    struct view views[VIEW_COUNT];
    if (view_make(&arena, report, top, views)) {
        fprintf(out, "%s%s%s%s</style></head><body>\n<h1>Mail flows</h1>\n<p>", page_start,
                page_style, chart_style, table_style);
        print_escaped(out, view_scope(&arena, report));
        fputs("</p>\n", out);
        print_totals(out, &arena, report);
        chart_timeline(out, &arena, report);
        for (size_t i = 0; i < VIEW_COUNT; i++)
            print_view(out, &arena, report, &views[i]);
        fputs("<p>Times are UTC. Passed mail was neither signed nor sealed. Stopped mail was "
              "deferred, rejected or quarantined, and each retry counts again. A recipient counts "
              "once as deferred, however often that happened, and again as delivered or bounced. "
              "In a reply, * stands for an address or a number. This page names "
              "accounts: share it with care.</p>\n</body></html>\n",
              out);
    }
    bool ok = !arena.failed;
    arena_free(&arena);
    return ok;
}
