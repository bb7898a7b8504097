/* The milters that Postfix runs for a service that takes mail in, and relayflowd among them. */
#ifndef CLI_CHECK_POSTFIX_MILTERS_H
#define CLI_CHECK_POSTFIX_MILTERS_H

#include "cli/check/postfix/review.h"

struct milters {
    const struct postfix_service *caller; /* the smtpd itself, else its cleanup; may be NULL */
    const char *setting;                  /* the name of the list */
    struct strings others;                /* as written */
    size_t following;                     /* how many of them run after relayflowd */
    const char *ours;                     /* as written; NULL if it is not listed */
    struct strings options;               /* its address, then its own "name=value" */
    bool astray;                          /* it is meant, but the caller's path leads elsewhere */
    bool run;                             /* it is listed, and no_milters is not set */
};

/* Whether it is an smtpd, pickup or qmqpd. */
bool service_takes_mail(const struct postfix_service *service);

struct milters milters_of(const struct review *review, const struct postfix_service *service);

/* The command that puts this entry at the end of the list, in place of ours. NULL for the entry
 * gives the address by which the caller reaches the daemon. */
const char *milters_fix(const struct review *review, const struct milters *milters,
                        const char *entry);

/* Tells why the caller could not connect to the daemon, if so. Ours must be listed. */
void milters_check_reach(const struct review *review, const struct milters *milters);

#endif
