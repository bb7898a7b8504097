/* Having the daemon read what sync has written. */
#ifndef SYNC_RELOAD_H
#define SYNC_RELOAD_H

#include "sync/run.h"

/* By sync.reload_command, else by a signal to this machine's relayflowd. True if no daemon is left
 * with the old files, as when none runs; else the journal says why. */
bool reload_daemons(struct sync_run *run);

#endif
