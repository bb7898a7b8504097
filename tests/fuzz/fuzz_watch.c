/* Any log gives findings that name a flow or the relay, and say why. */
#include "trace/log/join.h"
#include "trace/log/line.h"
#include "watch/detector.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool check(void *data, const struct finding *finding)
{
    (void)data;
    if (!finding->reason[0] ||
        (finding->action != WATCH_NOTIFY &&
         (!finding->target[0] || span_starts(span_of(finding->target), "flow "))))
        abort();
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    /* Thresholds that a short input can reach. */
    static const struct config config = {.watch = {.bounce_share = 0.001,
                                                   .spam_share = 0.001,
                                                   .min_bounces = 1,
                                                   .client_networks = 2,
                                                   .client_window_ms = 60000,
                                                   .complaint_share = 0.0001,
                                                   .min_complaints = 1,
                                                   .volume_factor = 1,
                                                   .min_volume = 2}};
    struct detector *detector = detector_new(&config, check, NULL);
    struct log_join *join = log_join_new(detector_visit, detector);
    struct line_parser parser = {.stamps.written = 1800000000};
    struct span rest = {(const char *)data, size}, line;
    struct log_record record;
    while (rest.len) {
        span_cut(&rest, '\n', &line);
        if (line_parse(&parser, line, &record) && !log_join_push(join, &record))
            abort();
    }
    log_join_flush(join);
    line_parser_free(&parser);
    log_join_free(join);
    detector_free(detector);
    return 0;
}
