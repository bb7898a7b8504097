/* What a DMARC record says (RFC 9989 section 4.7), as far as a verdict depends on it. */
#ifndef AUTH_DMARC_RECORD_H
#define AUTH_DMARC_RECORD_H

#include "util/span.h"

/* From the mildest. */
enum dmarc_policy {
    DMARC_NO_POLICY,
    DMARC_NONE,
    DMARC_QUARANTINE,
    DMARC_REJECT
};

struct dmarc_record {
    enum dmarc_policy policy; /* p=. All three are DMARC_NO_POLICY if the record is of no use */
    enum dmarc_policy subdomain_policy;
    enum dmarc_policy nonexistent_policy;
    bool strict_dkim;
    bool strict_spf;
    bool testing;       /* t=y */
    bool public_suffix; /* psd=y */
    bool organization;  /* psd=n */
};

/* NULL for DMARC_NO_POLICY. */
const char *dmarc_policy_name(enum dmarc_policy policy);

/* Whether a TXT record starts with the version. */
bool dmarc_is_record(struct span text);

/* Faults in other tags than the policies are passed over. */
struct dmarc_record dmarc_record_parse(struct span text);

#endif
