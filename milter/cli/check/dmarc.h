/* Whether a domain's own DMARC policy would refuse the mail that we send for it. */
#ifndef CLI_CHECK_DMARC_H
#define CLI_CHECK_DMARC_H

#include "cli/check/findings.h"
#include "config/config.h"

void check_dmarc(struct findings *findings, const struct config *config,
                 struct dns_resolver *resolver, time_t now);

#endif
