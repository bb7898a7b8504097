/* What the operator is told, in the log and by `watch.notify`. */
#ifndef WATCH_NOTICE_H
#define WATCH_NOTICE_H

#include "config/config.h"
#include "util/child.h"
#include "watch/ledger.h"

void notice_log(const struct finding *finding);

/* Starts sendmail(1) or the operator's program, with the notice as its input. */
bool notice_send(const struct config *config, const struct incident *incident, struct child *child,
                 struct error *error);

#endif
