/* Whether Sendmail shows all mail to relayflowd, and sends what was signed. */
#ifndef CLI_CHECK_SENDMAIL_H
#define CLI_CHECK_SENDMAIL_H

#include "cli/check/findings.h"
#include "cli/check/sendmail_cf.h"
#include "config/config.h"

/* False, with nothing told, if no filter in it is relayflowd. */
bool check_sendmail(struct findings *findings, const struct config *config,
                    const struct sendmail_cf *cf);

#endif
