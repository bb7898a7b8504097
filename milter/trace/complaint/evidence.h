/* Finds the identifiers in one message, and judges the signatures and seals that carry them. */
#ifndef TRACE_COMPLAINT_EVIDENCE_H
#define TRACE_COMPLAINT_EVIDENCE_H

#include "mail/message_file.h"
#include "trace/complaint/inquiry.h"

/* Our key files are used where they can be read, else DNS. `number` is clue.message. */
void evidence_examine(struct inquiry *inquiry, struct dns_resolver *resolver,
                      const struct message_file *message, size_t number);

#endif
