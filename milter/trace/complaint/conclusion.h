/* What an inquiry comes to, once the configuration and the log have been searched. */
#ifndef TRACE_COMPLAINT_CONCLUSION_H
#define TRACE_COMPLAINT_CONCLUSION_H

#include "trace/complaint/inquiry.h"

/* Withdraws the proof of a signature under a domain that the flow could not have signed with, sorts
 * clues and accounts, and returns the clue that the complaint is about. NULL if none was traced,
 * or if it could be about several. */
const struct clue *conclusion_draw(struct inquiry *inquiry);

/* The one account that the clue comes down to, or NULL. */
const struct account *conclusion_account(const struct clue *clue);

/* The header verifies with our key, and no other body stands under it. */
bool conclusion_is_proven(const struct clue *clue);

/* The same, the key is one that the flow had, and no login was picked by a queue id or Message-ID,
 * which others can write too. */
bool conclusion_may_act_on(const struct clue *clue);

#endif
