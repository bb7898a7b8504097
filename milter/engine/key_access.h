/* Whose keys a flow may sign with: those of the domains that it owns, and what key_access adds. */
#ifndef ENGINE_KEY_ACCESS_H
#define ENGINE_KEY_ACCESS_H

#include "engine/origin.h"

/* Each gives the From domain or its nearest parent that has current keys and that the flow owns, or
 * that key_access grants it; else NULL. They take NULL. */
const char *key_access_owned(const struct config *config, const struct flow *flow,
                             const char *from_domain, time_t now);
const char *key_access_granted(const struct config *config, const struct origin *origin,
                               const struct flow *flow, const char *from_domain);

/* Whether the flow owns the domain or is granted it, with keys or without. */
bool key_access_allows(const struct config *config, const struct origin *origin,
                       const struct flow *flow, const char *domain);

/* For mail that got the relay's key: the domain whose loaded key would have aligned; or NULL. */
const char *key_access_missed(const struct config *config, const char *from_domain);

/* What to change for the flow to get that key, in the arena. */
const char *key_access_fix(struct arena *arena, const struct config *config,
                           const struct origin *origin, const struct flow *flow,
                           const char *domain);

#endif
