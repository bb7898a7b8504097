/* The part of a report that tells what became of the mail: deliveries, refusals, complaints, and
 * what `watch` did about them. All return false when memory runs out. */
#ifndef CLI_REPORT_OUTCOMES_H
#define CLI_REPORT_OUTCOMES_H

#include "cli/report/report.h"

bool report_add_delivery(struct report *report, const struct log_event *event);
bool report_add_complaint(struct report *report, const struct log_event *event);
bool report_add_watch(struct report *report, const struct log_event *event);

/* Once, after the last event, when all flows are known. */
bool report_count_complaints(struct report *report);

#endif
