/* New keys: a domain's first, and successors. */
#ifndef SYNC_KEYS_MAKING_H
#define SYNC_KEYS_MAKING_H

#include "sync/keys/upkeep.h"

/* How many the domain needs now. */
size_t making_count(const struct upkeep *upkeep, const struct ward *ward);

/* The first names them in the state. The second writes the files that the state lacks. */
void making_order(struct upkeep *upkeep, struct ward *ward);
void making_write(struct upkeep *upkeep, struct ward *ward);

#endif
