/* From the events of a mail log to findings. It knows no clock but the log's, and changes nothing
 * outside itself, so a replay decides just as the service does. */
#ifndef WATCH_DETECTOR_H
#define WATCH_DETECTOR_H

#include "config/config.h"
#include "trace/log/event.h"
#include "watch/flows.h"

/* The finding is valid during the call. After any but a notice, the flow is `stopped`. False means
 * that memory ran out. */
typedef bool finding_visitor(void *data, const struct finding *finding);

struct detector;

/* NULL without memory. The configuration must stay until the next one is set. */
struct detector *detector_new(const struct config *config, finding_visitor *visit, void *data);
void detector_configure(struct detector *detector, const struct config *config);
void detector_free(struct detector *detector);

/* A log_visitor. */
bool detector_visit(void *detector, const struct log_event *event);

struct watched_flows *detector_flows(struct detector *detector);

/* The latest time in the log so far. */
time_t detector_now(const struct detector *detector);

#endif
