/* The flows that other relays' signatures and seals name, and what each may earn under a policy. */
#ifndef ENGINE_CLAIMS_H
#define ENGINE_CLAIMS_H

#include "engine/verified.h"

struct claims {
    struct claim *items;
    size_t count;
    struct headers trusted_results; /* of the trusted sealers that speak for the message */
    const char *text;               /* for the log; NULL without any */
};

/* Everything lives in the arena. */
struct claims claims_collect(struct arena *arena, const struct verified *verified,
                             const struct strings *trusted_sealers);

#endif
