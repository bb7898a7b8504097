/* Whether the keys sign what others can verify, now and in the weeks to come. */
#ifndef CLI_CHECK_KEYS_H
#define CLI_CHECK_KEYS_H

#include "cli/check/findings.h"
#include "config/config.h"

/* Sizes and dates, and libopendkim's opinion of a probe signed with each key. */
void check_keys(struct findings *findings, const struct config *config, time_t now);

/* Each key against its DNS record. Unless `all` is set, only the relay's own can fail: others are
 * in the hands of one customer, who must not hold up the rest. */
void check_key_records(struct findings *findings, const struct config *config,
                       struct dns_resolver *resolver, time_t now, bool all);

#endif
