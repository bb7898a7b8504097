/* The DNS records that a configuration calls for. */
#ifndef CLI_SETUP_RECORDS_H
#define CLI_SETUP_RECORDS_H

#include "cli/output.h"

enum record_kind {
    RECORD_DKIM,
    RECORD_CLIENT_MX,
    RECORD_CAA,
    RECORD_KINDS
};

struct record {
    const char *name; /* without the final dot */
    const char *type;
    const char *data;    /* in zone-file form */
    const char *text;    /* of a TXT record, in one piece; else NULL */
    const char *comment; /* or NULL */
};

/* Start from {.arena = ...}. Lack of memory sets arena->failed. */
struct records {
    struct arena *arena;
    struct record *items;
    size_t count;
};

void records_add(struct records *records, struct record record);

/* Whether it is one of the domains or below one, or there are none. */
bool records_are_wanted(const struct strings *domains, const char *domain);

/* The entry's key must be loaded. */
void records_add_key(struct records *records, const struct keyring_entry *entry);

/* Those of that kind for the domains and their subdomains, or for all if there are none. The
 * configuration needs its customers. For RECORD_DKIM see keys/published.h. */
void records_add_kind(struct records *records, const struct config *config, enum record_kind kind,
                      const struct strings *domains);

/* As a zone file, one line for each. */
void records_print(const struct records *records);
json_t *records_json(const struct records *records);

#endif
