/* The DNS tree walk of RFC 9989 section 4.10. Its look-ups run side by side, and each is waited for
 * only when it is needed. Everything lives in the arena. */
#ifndef AUTH_DMARC_WALK_H
#define AUTH_DMARC_WALK_H

#include "auth/dmarc_record.h"
#include "dns/resolver.h"

enum {
    DMARC_STEPS_MAX = 8
};

/* What one domain publishes. */
struct dmarc_step {
    const char *domain;
    const char *trouble; /* why DNS did not tell; or NULL */
    size_t count;        /* of DMARC records. Only one alone counts */
    struct span text;
    struct dmarc_record record;
};

struct dmarc_walk {
    struct dmarc_step steps[DMARC_STEPS_MAX]; /* from the start towards the root */
    size_t count;
    size_t taken;             /* how many of them have been waited for */
    const char *organization; /* once the walk has ended, unless its last step met trouble */
};

/* It does not wait. NULL when memory runs out. */
struct dmarc_walk *dmarc_walk_start(struct arena *arena, struct dns_session *dns,
                                    const char *domain);

/* Waits for the first step only. */
const struct dmarc_step *dmarc_walk_first(struct dmarc_walk *walk, struct arena *arena,
                                          struct dns_session *dns);

/* Walks to the end. Returns the step that met trouble, or NULL. */
const struct dmarc_step *dmarc_walk_finish(struct dmarc_walk *walk, struct arena *arena,
                                           struct dns_session *dns);

#endif
