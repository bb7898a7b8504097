/* The MTA's own settings: whatever in them would leave mail unsigned, break a signature, or let a
 * sender pass for another. */
#ifndef CLI_CHECK_MTA_H
#define CLI_CHECK_MTA_H

#include "cli/check/findings.h"

/* Looks at the named Postfix directories and sendmail.cf files, or else at the MTA that is
 * installed, if any. Call it before giving up root. It leaves faults of relayflow's own
 * configuration for others to tell. */
void check_mta(struct findings *findings, const char *config_path, const struct strings *postfix,
               const struct strings *sendmail);

#endif
