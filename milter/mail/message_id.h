/* A message's Message-ID, in the spelling that MTAs log and that relaxed signatures cover. */
#ifndef MAIL_MESSAGE_ID_H
#define MAIL_MESSAGE_ID_H

#include "mail/header.h"

/* Without angle brackets, comments around them, and white space. Of several fields the lowest
 * counts, as in a signature. NULL if there is none, or when memory runs out. */
const char *message_id_of(struct arena *arena, const struct headers *headers);

#endif
