/* What the `dmarc` settings do about mail that fails DMARC. Strings live in the verification's
 * arena. */
#ifndef ENGINE_DMARC_POLICY_H
#define ENGINE_DMARC_POLICY_H

#include "engine/claims.h"
#include "engine/disposition.h"
#include "engine/verification.h"

/* At the end of the header: starts the look-ups for a From without one clear domain. */
void dmarc_policy_start(const struct config *config, const struct verification *verification,
                        const struct header_facts *header);

/* For the final flow. It knows nothing of dry_run, or of policies that accept the message. */
struct disposition dmarc_policy_check(const struct config *config, const struct origin *origin,
                                      const struct header_facts *header,
                                      const struct verification *found, const struct claims *claims,
                                      const struct flow *flow);

#endif
