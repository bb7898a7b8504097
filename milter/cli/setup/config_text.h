/* Writing values in the syntax of relayflow.conf, or of a shell. */
#ifndef CLI_SETUP_CONFIG_TEXT_H
#define CLI_SETUP_CONFIG_TEXT_H

#include "util/strings.h"

/* The text in double quotes, on one line of printable characters. Never NULL: lack of memory sets
 * arena->failed. */
const char *config_quote(struct arena *arena, const char *text);

/* [ "a", "b" ], likewise. */
const char *config_list(struct arena *arena, const struct strings *list);

/* The word, quoted if a shell would otherwise change it. Never NULL. */
const char *shell_quote(struct arena *arena, const char *word);

#endif
