/* The DKIM records that should be in DNS at a given time. The configuration needs
 * CONFIG_KEY_NAMES. A call fails if a key cannot be read. */
#ifndef CLI_KEYS_PUBLISHED_H
#define CLI_KEYS_PUBLISHED_H

#include "cli/setup/records.h"

/* For the domains and their subdomains, or for all if there are none. */
bool published_add(struct records *records, const struct config *config,
                   const struct strings *domains, time_t now, struct error *error);

/* Only what sync's new keys of that domain need from a person. */
bool published_add_missing(struct records *records, const struct config *config, const char *domain,
                           struct error *error);

/* The state's entry for an operator's key, if sync has adopted it; else NULL. */
const struct key_life *published_adopted(const struct config *config,
                                         const struct keyring_entry *entry);

/* The domains that have a state and lie within `domains`, sorted. */
struct strings published_domains(struct arena *arena, const struct config *config,
                                 const struct strings *domains);

#endif
