/* Which domains are in sync's care, and the keeping of their state. */
#ifndef SYNC_KEYS_WARDS_H
#define SYNC_KEYS_WARDS_H

#include "sync/keys/upkeep.h"

/* Fills upkeep->wards. On the way it notes customers that came or left, adopts keys, and records
 * --rotate and --revoke. False if nothing more can be done. */
bool wards_gather(struct upkeep *upkeep);

/* Writes the state. With `reload`, the daemon must learn of it. A failure breaks the upkeep. */
bool ward_save(struct upkeep *upkeep, const struct ward *ward, bool reload);

#endif
