/* The lines that join Postfix to the daemon. Lack of memory sets arena->failed. */
#ifndef CLI_SETUP_POSTFIX_LINES_H
#define CLI_SETUP_POSTFIX_LINES_H

#include "cli/postfix/postconf.h"
#include "config/config.h"

/* The header_checks that pass the Unix user on, and their file's name beside relayflow.conf. */
extern const char postfix_user_rules[];
#define POSTFIX_USER_RULES_FILE "pickup.regexp"

struct postfix_lines {
    struct strings main;     /* those of contrib/postfix/relayflow.main.cf */
    struct strings loopback; /* for main.cf too; this and `master` only with pickup_services */
    struct strings master;   /* each service takes the place of one with its name */
};

/* They keep what Postfix has now: other milters, networks, checks and options. `postconf` is empty
 * where Postfix is not installed. */
struct postfix_lines postfix_lines(const struct postconf *postconf, const struct config *config);

/* The path of those header_checks. */
const char *postfix_user_rules_path(struct arena *arena, const struct config *config);

#endif
