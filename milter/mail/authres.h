/* Authentication-Results and ARC-Authentication-Results (RFC 8601, RFC 8617): read leniently,
 * written strictly. Everything lives in the arena, and lack of memory sets arena->failed. */
#ifndef MAIL_AUTHRES_H
#define MAIL_AUTHRES_H

#include "util/arena.h"
#include "util/error.h"

#define AUTHRES_FIELD "Authentication-Results"

struct authres_property {
    const char *name;  /* "header.d", in lower case */
    const char *value; /* unquoted */
};

struct authres_result {
    const char *method;  /* in lower case, without its version */
    const char *result;  /* in lower case */
    const char *reason;  /* or NULL */
    const char *comment; /* or NULL */
    struct authres_property *properties;
    size_t property_count;
};

/* Start from {0}. */
struct authres {
    unsigned instance;       /* the i= of the ARC form, or 0 */
    const char *authserv_id; /* NULL if the field has none */
    struct authres_result *results;
    size_t count;
};

/* Reads a field's value, in either form. `error` may be NULL. */
bool authres_parse(struct arena *arena, struct span value, struct authres *authres,
                   struct error *error);

/* Whether any reader, however lenient, could take the value as written by `authserv_id`, even if
 * the rest of it does not parse. This decides which forged fields are removed, so it errs on the
 * side of yes. */
bool authres_claims_id(struct arena *arena, struct span value, const char *authserv_id);

/* Adds a result, or returns NULL. The pointer is valid until the next addition. Strings are not
 * copied, here or in authres_set. */
struct authres_result *authres_add(struct arena *arena, struct authres *authres, const char *method,
                                   const char *result);
void authres_copy(struct arena *arena, struct authres *to, const struct authres_result *result);

/* Adds a property. Does nothing if `result` or `value` is NULL. */
void authres_set(struct arena *arena, struct authres_result *result, const char *name,
                 const char *value);

/* The first value of that property, or NULL. */
const char *authres_get(const struct authres_result *result, const char *name);

/* Appends the field's value, from its leading space on, one result a line, folded with CRLF and a
 * tab. Whatever the strings hold, the output is valid and reads back as the same results: values
 * are quoted or cut as needed, no line passes 998 bytes, and comments hold no semicolon. What the
 * grammar has no form for is left out ("action=none"), and the text is ASCII. Quoted values follow
 * the bare ones of their result. */
void authres_format(struct buf *out, const struct authres *authres);

#endif
