/* What the header says, none of it proven. Everything lives in the arena. */
#ifndef ENGINE_HEADER_FACTS_H
#define ENGINE_HEADER_FACTS_H

#include "mail/authres.h"
#include "mail/header.h"

/* In it, a pickup service passes on the uid that ran sendmail(1). */
#define USER_FIELD "X-Relayflow-User"

struct header_facts {
    const struct headers *fields;
    const char *from_domain;  /* NULL unless there is exactly one */
    const char *from_problem; /* then, why */
    const char *list_id;
    bool earlier_hop;
    bool has_arc;
    bool has_user_field;
    size_t signature_count;
    const struct header *own_results; /* the topmost Authentication-Results under our id */
    bool *claims_our_id;              /* by position: whether a field is one of those; or NULL */
    struct authres claimed;           /* the results in all of those */
};

/* The fields must stay as they are. */
struct header_facts header_facts_read(struct arena *arena, const struct headers *fields,
                                      const char *authserv_id);

#endif
