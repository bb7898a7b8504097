/* Any log gives a report in each form. */
#include "cli/report/report.h"
#include "trace/log/line.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct line_parser parser = {.stamps.written = 1800000000};
    struct span rest = {(const char *)data, size};
    struct report report;
    report_start(&report);
    for (size_t i = 0; i < PART_COUNT; i++)
        report.tables[i].limit = 4;
    while (rest.len) {
        struct span line;
        struct log_entry entry;
        span_cut(&rest, '\n', &line);
        if (line_parse(&parser, line, &entry) && !report_add(&report, &entry))
            abort();
    }
    FILE *out = fopen("/dev/null", "w");
    if (!out || !report_finish(&report) || !report_print_text(out, &report, 3) ||
        !report_print_json(out, &report, 3) || !report_print_html(out, &report, 3))
        abort();
    fclose(out);
    report_free(&report);
    line_parser_free(&parser);
    return 0;
}
