/* Whose an identifier is. A token cannot be reversed, so the identifier of every flow that the
 * configuration, the message or the log names is derived, with each secret, and compared with the
 * clues and with the words of the input. */
#ifndef TRACE_COMPLAINT_OWNER_H
#define TRACE_COMPLAINT_OWNER_H

#include "trace/complaint/inquiry.h"

/* Call it once the log is read. */
void owner_search(struct inquiry *inquiry);

#endif
