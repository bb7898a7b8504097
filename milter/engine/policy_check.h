/* Puts a message, or one of its recipients, before the policies, limits and blocks. */
#ifndef ENGINE_POLICY_CHECK_H
#define ENGINE_POLICY_CHECK_H

#include "engine/claims.h"
#include "engine/disposition.h"
#include "engine/engine.h"
#include "engine/flow_choice.h"

struct policy_facts {
    const struct origin *origin;
    const struct flow_choice *own;
    const struct recipients *recipients;
    const struct verified *verified;
    const struct claims *claims;
    uint64_t size; /* in bytes */
};

/* Counts the message, unless it is refused or a rehearsal. Strings live in the warnings' arena. */
struct disposition policy_check_message(struct warnings *warnings, const struct engine *engine,
                                        const struct policy_facts *facts);

/* Whether a rule accepts it; with dry_run, whether one would. It counts nothing. */
bool policy_check_accepts(struct arena *arena, const struct engine *engine,
                          const struct policy_facts *facts);

/* What would become of mail in that flow, to so many recipients. It counts nothing. */
struct disposition policy_check_recipient(struct arena *arena, const struct engine *engine,
                                          const struct origin *origin,
                                          const struct flow_choice *forward, size_t recipients);

#endif
