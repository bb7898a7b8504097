/* Who sent a report. It is a reporter's only if a DKIM signature that covers its whole body
 * verifies, for its From domain or a parent (RFC 9477 section 3.5), and one of the two is listed.
 */
#ifndef TRACE_COMPLAINT_REPORTER_H
#define TRACE_COMPLAINT_REPORTER_H

#include "config/config.h"
#include "mail/message_file.h"

struct reporter {
    const char *domain;  /* of From; NULL if it has none */
    const char *refusal; /* why the report is not a listed reporter's; NULL if it is */
    bool dns_trouble;    /* it may be, once DNS answers */
};

/* Strings live in the arena. Lack of memory sets arena->failed. */
struct reporter reporter_check(struct arena *arena, const struct config *config,
                               struct dns_resolver *resolver, const struct message_file *report);

#endif
