/* The default import: every address keeps the keys that OpenDKIM gave it. */
#ifndef CLI_OPENDKIM_RULES_H
#define CLI_OPENDKIM_RULES_H

#include "cli/opendkim/grants.h"

/* Sets the import's keys, among them one of the relay's domain. Sets its rules and sender_headers
 * only if the keys of the From domain, or of its nearest parent, would not always be the same.
 * Sorts the grants. */
void rules_choose_keys(struct import *import, struct grants *grants);

#endif
