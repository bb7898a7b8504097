/* The answer of whois, as text or JSON. */
#ifndef CLI_WHOIS_PRINT_H
#define CLI_WHOIS_PRINT_H

#include "cli/cli.h"
#include "trace/complaint/conclusion.h"

/* Returns `code`, or the exit code of a failure. */
int whois_print(struct cli *cli, const struct inquiry *inquiry, const struct clue *answer,
                int code);

#endif
