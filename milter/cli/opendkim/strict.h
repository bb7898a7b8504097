/* The import with --strict: keys go by the From domain alone, and only to flows that own it. */
#ifndef CLI_OPENDKIM_STRICT_H
#define CLI_OPENDKIM_STRICT_H

#include "cli/opendkim/grants.h"

/* Sets the import's keys and relay_signature, and notes who loses which key. */
void strict_choose_keys(struct import *import, const struct grants *grants);

#endif
