/* Rules that choose keys by the sender's address, ahead of the keys of the From domain. */
#ifndef CONFIG_SIGNING_TABLE_H
#define CONFIG_SIGNING_TABLE_H

#include "config/keyring.h"

struct signing_rule {
    const char *from;
    /* With a domain, it names keys of the keyring: all of that domain, or one by its selector.
     * Without, it is itself a key for any domain. */
    struct keyring_entry key;
    bool more;          /* later rules add their keys */
    struct span ending; /* of `from`, after its last "*" */
};

/* Start from {0}. Once filled, any thread may read. */
struct signing_table {
    struct signing_rule **items;
    size_t count;
};

/* A `from` in lower case, its domain as domain_normalize spells it; NULL if no address could fit.
 */
const char *signing_rule_pattern(struct arena *arena, const char *text);

/* Takes a filled rule that outlives the table. Lack of memory also sets arena->failed. */
bool signing_table_add(struct signing_table *table, struct arena *arena, struct signing_rule *rule,
                       struct error *error);

/* The next rule that fits "LOCAL@DOMAIN" in lower case, or NULL. Start *position at 0. */
const struct signing_rule *signing_table_next(const struct signing_table *table,
                                              const char *address, size_t *position);

#endif
