/* Which From addresses OpenDKIM signed with which key, whichever way that was configured. */
#ifndef CLI_OPENDKIM_GRANTS_H
#define CLI_OPENDKIM_GRANTS_H

#include "cli/opendkim/import.h"

struct grant {
    const char *origin;
    const char *pattern; /* "LOCAL@DOMAIN" in lower case; either part may hold "*" */
    const char *written; /* a refile: pattern that has no "@", in lower case; else NULL */
    const char *from;    /* the domain that it names or lies below, normalised; or NULL */
    bool any_user;
    bool any_domain;
    size_t precedence; /* OpenDKIM tried the lowest first, and equals by position */
    size_t position;
    struct imported_key key;
};

struct grants {
    struct grant *items; /* in the order of the file */
    size_t count;
    bool multiple; /* every grant that matched signed, and not only the first */
};

/* Notes the rules that never applied, and those that cannot be understood. In a strict import,
 * every key has a domain. */
void grants_read(struct import *import, struct grants *grants);

/* Whether the key's domain is that of the addresses, or a parent of it. */
bool grant_is_aligned(const struct grant *grant);

#endif
