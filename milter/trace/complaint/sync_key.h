/* The keys that `relayflow sync` made, retired ones too. */
#ifndef TRACE_COMPLAINT_SYNC_KEY_H
#define TRACE_COMPLAINT_SYNC_KEY_H

#include "config/config.h"
#include "mail/header.h"

/* Behind CNAMEs many keys have had the same selector. This gives the file of the one that signed
 * these fields, else the latest; NULL if none had it. */
const char *sync_key_file(struct arena *arena, const struct config *config,
                          const struct headers *headers, const char *domain, const char *selector);

#endif
