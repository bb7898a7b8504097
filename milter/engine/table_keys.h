/* The keys that signing_table gives a message. A rule counts only for a flow that may sign for the
 * sender's domain. Everything lives in the arena. */
#ifndef ENGINE_TABLE_KEYS_H
#define ENGINE_TABLE_KEYS_H

#include "engine/origin.h"

struct table_keys {
    const struct signer **signers;
    size_t count;       /* 0 if no rule that fits has a current key */
    const char *origin; /* of the first rule that gave one */
};

struct table_keys table_keys_choose(struct arena *arena, const struct config *config,
                                    const struct origin *origin, const struct headers *fields,
                                    const struct flow *flow);

#endif
