/* Whether a reporter's report counts against a flow, and under which key.
 *
 * Anybody who has a signed message can send it on to mailboxes of their own and complain there. So
 * the key is made only of what is signed or logged: a message has no more keys than recipients. */
#ifndef TRACE_COMPLAINT_COUNT_H
#define TRACE_COMPLAINT_COUNT_H

#include "trace/complaint/inquiry.h"

/* Strings are NULL where they are not known. */
struct count {
    const struct clue *clue;      /* the flow that the report is about, or NULL */
    const struct sent_mail *mail; /* or NULL */
    const char *refusal;          /* why it does not count; NULL if it does */
    const char *key;              /* a hash of the flow, the message and the recipient */
    const char *by;               /* a hash of the recipient */
};

/* In place of conclusion_draw, for an inquiry into the report's body. */
struct count count_complaint(struct inquiry *inquiry, const struct headers *report);

#endif
