/* Whose an identifier is. A token cannot be reversed, so the identifier of every flow that the
 * configuration, the message or the log names is derived, with each secret, and compared. */
#ifndef TRACE_COMPLAINT_OWNER_H
#define TRACE_COMPLAINT_OWNER_H

#include "trace/complaint/inquiry.h"

/* In this order. The second takes each entry of the log, and is false when memory runs out. */
void owner_search_config(struct inquiry *inquiry);
bool owner_search_entry(struct inquiry *inquiry, const struct log_entry *entry);

#endif
