/* The operator's rules for flows: ours, and those that other relays name. */
#ifndef POLICY_POLICY_H
#define POLICY_POLICY_H

#include "flow/flow.h"

enum policy_action {
    POLICY_UNSET,
    POLICY_ACCEPT,
    POLICY_DEFER,
    POLICY_REJECT,
    POLICY_QUARANTINE
};

/* "accept" and so on; "" for POLICY_UNSET. */
const char *policy_action_name(enum policy_action action);

/* Reject, then defer, then quarantine, then accept. */
bool policy_is_severer(enum policy_action action, enum policy_action than);

struct rate {
    uint64_t count;
    int64_t period_ms; /* 0 for no limit */
    bool recipients;   /* what is counted, if not messages */
};

/* "100/1h", "500 recipients/1d". rate_format writes what rate_parse reads. */
bool rate_parse(const char *text, struct rate *rate, struct error *error);
void rate_format(struct buf *out, const struct rate *rate);

/* One entry of `policies`. Strings are NULL where not given; domains and logins are normalised. */
struct policy {
    const char *signer;
    const char *rfid;
    const char *customer;
    const char *login;
    const char *user;
    struct rate limit;
    enum policy_action action;
    bool dry_run;
    const char *origin; /* "FILE:LINE" */
};

/* Start from {0}. Once filled, any thread may read. */
struct policies {
    const struct policy **items;
    size_t count;
    struct rate default_limit;
    bool dry_run;
    bool any_dry_run; /* among the items */
    struct map index;
};

/* Checks the rule and adds it. It must outlive the set. */
bool policies_add(struct policies *policies, struct arena *arena, struct policy *policy,
                  struct error *error);
void policies_free(struct policies *policies);

/* The rule for exactly that target (policy/target.h), or NULL. */
const struct policy *policies_find(const struct policies *policies, const char *target);

#endif
