/* The DMARC verdict (RFC 9989). Results live in the arena, and lack of memory sets arena->failed.
 * All domains are spelled as domain_normalize does. */
#ifndef AUTH_DMARC_H
#define AUTH_DMARC_H

#include "auth/dmarc_walk.h"
#include "mail/verdict.h"

/* One DKIM signature's or SPF's finding. */
struct dmarc_evidence {
    enum {
        DMARC_BY_DKIM,
        DMARC_BY_SPF
    } method;
    enum verdict verdict;
    const char *domain;      /* or NULL */
    bool testing;            /* it verified, but under a key that is only for testing */
    bool aligned;            /* set by dmarc_check, as is the next, where it had to find out */
    struct dmarc_walk *walk; /* or NULL */
};

struct dmarc_result {
    enum verdict verdict;      /* none, pass, fail, temperror or permerror */
    enum dmarc_policy policy;  /* as it applies here: after sp=, np= and t= */
    const char *policy_domain; /* whose record that is; or NULL */
    const char *reason;        /* for temperror and permerror */
    bool by_testing_key;       /* it fails, but may pass where such a key counts */
    struct dmarc_walk *walk;   /* from the From domain */
};

/* Starts the look-ups. It does not wait. */
void dmarc_start(struct arena *arena, struct dns_session *dns, const char *from_domain);
struct dmarc_result dmarc_check(struct arena *arena, struct dns_session *dns,
                                const char *from_domain, struct dmarc_evidence *evidence,
                                size_t count);

#endif
