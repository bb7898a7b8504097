/* Identifiers in text that nobody signed. */
#ifndef TRACE_COMPLAINT_MENTION_H
#define TRACE_COMPLAINT_MENTION_H

#include "trace/complaint/inquiry.h"

/* What an operator pastes: an identifier, one token, SIGNER/IDENTIFIER, a Feedback-ID with or
 * without its name, or any text with "rfid=". False if it is none of these. */
bool mention_read_typed(struct inquiry *inquiry, struct span text);

/* "LOCAL-TOKEN:DOMAIN-TOKEN:SENDERID", in the clue's identifier. */
bool mention_read_feedback_id(struct span value, struct clue *clue);

/* Each "flow rfid=ID [signed by DOMAIN]" of a bounce, however it is folded. */
void mention_read_replies(struct inquiry *inquiry, struct span text);

#endif
