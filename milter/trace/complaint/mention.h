/* Identifiers in text that nobody signed. */
#ifndef TRACE_COMPLAINT_MENTION_H
#define TRACE_COMPLAINT_MENTION_H

#include "trace/complaint/inquiry.h"

/* What an operator pastes: an identifier, one token, SIGNER/IDENTIFIER, a Feedback-ID with or
 * without its name, any text with "rfid=", a queue id or a Message-ID. False if it is none. */
bool mention_read_typed(struct inquiry *inquiry, struct span text);

/* "LOCAL-TOKEN:DOMAIN-TOKEN:REST", in the clue's identifier. */
bool mention_read_feedback_id(struct span value, struct clue *clue);

/* Any text: adds a clue for each "flow rfid=ID [signed by DOMAIN]" of a bounce, and remembers each
 * word that may be a token, even one that a line break has split. */
void mention_read_text(struct inquiry *inquiry, struct span text);

/* Whether the text had that token. */
bool mention_has(const struct inquiry *inquiry, const char *token);

/* For an identifier whose place in the input is accounted for. */
void mention_forget(struct inquiry *inquiry, const struct identifier *identifier);

/* Adds a clue for what followed "rfid=" in the text, unless it was forgotten. */
void mention_add_clues(struct inquiry *inquiry);

#endif
