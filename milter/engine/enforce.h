/* What the settings do about the findings of verification: DNS trouble, and mtls.on_fail. */
#ifndef ENGINE_ENFORCE_H
#define ENGINE_ENFORCE_H

#include "engine/disposition.h"
#include "engine/verification.h"

/* For the final flow and its plan. Strings live in the verification's arena. */
struct disposition enforce_verification(const struct config *config, const struct origin *origin,
                                        const struct verification *found, const struct flow *flow,
                                        const struct plan *plan);

#endif
