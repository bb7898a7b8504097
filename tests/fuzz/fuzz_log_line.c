/* Any log gives a report in each form. */
#include "cli/report/report.h"
#include "trace/log/join.h"
#include "trace/log/line.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool visit(void *report, const struct log_event *event)
{
    return report_add(report, event, event->kind == EVENT_MESSAGE && event->time % 4 == 1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct line_parser parser = {.stamps.written = 1800000000};
    struct span rest = {(const char *)data, size};
    struct report report;
    report_start(&report);
    for (size_t i = 0; i < PART_COUNT; i++)
        report.tables[i].limit = 4;
    report.refusals.limit = 4;
    struct log_join *join = log_join_new(visit, &report);
    struct log_record record;
    while (rest.len) {
        struct span line;
        span_cut(&rest, '\n', &line);
        if (line_parse(&parser, line, &record) && !log_join_push(join, &record))
            abort();
    }
    if ((line_parse_end(&parser, &record) && !log_join_push(join, &record)) ||
        !log_join_flush(join))
        abort();
    log_join_free(join);
    FILE *out = fopen("/dev/null", "w");
    if (!out || !report_finish(&report) || !report_print_text(out, &report, 3) ||
        !report_print_json(out, &report, 3) || !report_print_html(out, &report, 3))
        abort();
    fclose(out);
    report_free(&report);
    line_parser_free(&parser);
    return 0;
}
