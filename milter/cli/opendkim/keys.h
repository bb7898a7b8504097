/* The keys of the new configuration, and the relay's domain. */
#ifndef CLI_OPENDKIM_KEYS_H
#define CLI_OPENDKIM_KEYS_H

#include "cli/opendkim/import.h"

/* Sets the import's domain if it has none and there is a key, and then all that says which mail
 * gets which key. */
void import_keys(struct import *import);

#endif
