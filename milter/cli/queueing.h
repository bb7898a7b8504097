/* What `queue` and `block` share: from a block's target to that flow's queued mail. */
#ifndef CLI_QUEUEING_H
#define CLI_QUEUEING_H

#include "cli/cli.h"
#include "queue/queue.h"

/* Reads the secrets, so cli->config must be loaded. Fails for another relay's flow. */
bool queueing_flows(struct cli *cli, const char *target, struct queue_flows *flows,
                    struct error *error);

/* "1 message", "2 messages" */
const char *queueing_count(struct cli *cli, size_t count);

/* Says on standard error what was or may have been missed, and returns the exit code. */
int queueing_check(struct cli *cli, const struct queue_flows *flows, size_t missed);

#endif
