/* The relay's signing keys, by domain. */
#ifndef CONFIG_KEYRING_H
#define CONFIG_KEYRING_H

#include "sig/sign_settings.h"
#include "util/map.h"

#include <time.h>

struct keyring_entry {
    struct signer signer; /* its key is NULL if keys were not loaded, or this one could not be */
    const char *file;
    time_t not_before; /* 0 for no bound */
    time_t not_after;
    const char *origin;         /* "FILE:LINE", or the key's path in key_directory */
    struct keyring_entry *next; /* of the same domain */
};

/* Start from {0}. Once filled, any thread may read. */
struct keyring {
    struct keyring_entry **items;
    size_t count;
    struct map by_domain;
    struct keyring_entry *any_domain; /* those without a domain, which are not among the items */
};

/* The entry must outlive the keyring, which frees its key. False when memory runs out. */
bool keyring_add(struct keyring *keyring, struct arena *arena, struct keyring_entry *entry);
void keyring_free(struct keyring *keyring);

/* Valid at any time or not; NULL if there is none. */
const struct keyring_entry *keyring_find(const struct keyring *keyring, const char *domain,
                                         const char *selector);

/* The same, or else a key of that selector for any domain: what may have made a signature. */
const struct keyring_entry *keyring_find_signer(const struct keyring *keyring, const char *domain,
                                                const char *selector);

bool keyring_is_current(const struct keyring_entry *entry, time_t now);

/* The domain's keys that sign at that time: the first, and the one after `entry`; else NULL. */
const struct keyring_entry *keyring_first(const struct keyring *keyring, const char *domain,
                                          time_t now);
const struct keyring_entry *keyring_next(const struct keyring_entry *entry, time_t now);

/* The current RSA key that has been valid longest, whose record is surest to be known; or NULL. */
const struct keyring_entry *keyring_sealer(const struct keyring *keyring, const char *domain,
                                           time_t now);

#endif
