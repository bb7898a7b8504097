/* What Postfix's tables of patterns, such as header_checks, would do. */
#ifndef CLI_CHECK_POSTFIX_TABLES_H
#define CLI_CHECK_POSTFIX_TABLES_H

#include "cli/check/postfix/review.h"

/* The action for this header line, or postmap's complaint about a table; "" if neither. Only regexp
 * and pcre tables are asked. */
const char *tables_action(const struct review *review, const struct postfix_service *service,
                          const char *setting, const char *line);

/* Whether a rule has this text, letter case aside. True for a table that cannot be read. */
bool tables_mention(const struct review *review, const struct postfix_service *service,
                    const char *setting, const char *text);

#endif
