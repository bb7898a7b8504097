#include "cli/check/issuers.h"

#include "mail/domain.h"
#include "pki/caa.h"

enum {
    BATCH = 20 /* domains side by side; each has a look-up for every label */
};

struct subject {
    const struct customer *customer;
    const char *domain;
};

struct caa_check {
    struct findings *findings;
    struct subject *subjects;
    size_t count;
    size_t admitting;
};

static void gather(struct caa_check *check, const struct customer *customer)
{
    for (size_t i = 0; customer->smime_issuers.count && i <= customer->domains.count; i++) {
        struct subject *grown =
            arena_grow(check->findings->arena, check->subjects, check->count, sizeof *grown);
        if (!grown)
            return;
        check->subjects = grown;
        grown[check->count++] =
            (struct subject){customer, i ? customer->domains.items[i - 1] : customer->domain};
    }
}

/* False if DNS did not answer. */
static bool check_domain(struct caa_check *check, struct arena *arena, struct dns_session *session,
                         const struct subject *subject)
{
    const struct strings *issuers = &subject->customer->smime_issuers;
    struct caa_set set;
    bool admits = true;
    caa_lookup(arena, session, subject->domain, &set);
    if (set.trouble) {
        findings_add(check->findings, FOUND_TROUBLE,
                     "%s: cannot look up CAA: %s; see dns.servers, or use --offline",
                     subject->domain, set.trouble);
        return false;
    }
    for (size_t i = 0; i < issuers->count; i++) {
        const struct caa_request request = {.issuers = {&issuers->items[i], 1}};
        struct caa_decision decision = caa_decide(arena, &set, &request);
        if (decision.verdict == CAA_PERMITTED)
            continue;
        admits = false;
        findings_add(check->findings, FOUND_MISMATCH,
                     "%s: CAA of %s shuts out %s: %s; fix: publish what `relayflow dns %s` prints",
                     subject->customer->origin, subject->domain, issuers->items[i], decision.reason,
                     subject->domain);
    }
    check->admitting += admits;
    return true;
}

/* Moves *next past up to BATCH domains. False if DNS answered for none of them. */
static bool check_batch(struct caa_check *check, struct dns_resolver *resolver, size_t *next)
{
    struct arena arena = {0};
    struct dns_session *session = dns_session_start(resolver, &arena);
    size_t end = check->count - *next > BATCH ? *next + BATCH : check->count;
    bool answered = false;
    for (size_t i = *next; i < end; i++)
        for (const char *name = check->subjects[i].domain; name; name = domain_parent(name))
            dns_start(session, name, DNS_CAA);
    for (; *next < end; ++*next)
        answered |= check_domain(check, &arena, session, &check->subjects[*next]);
    dns_session_end(session);
    check->findings->arena->failed |= arena.failed;
    arena_free(&arena);
    return answered;
}

void check_issuers(struct findings *findings, const struct config *config,
                   struct dns_resolver *resolver)
{
    struct caa_check check = {.findings = findings};
    size_t next = 0;
    for (size_t i = 0; i < config->customers.count; i++)
        gather(&check, config->customers.items[i]);
    while (next < check.count && check_batch(&check, resolver, &next))
        findings_progress("looking up CAA", next, check.count);
    findings_progress("", check.count, check.count);
    if (next < check.count)
        findings_add(findings, FOUND_TROUBLE, "DNS does not answer; left out CAA of the last %s",
                     findings_count(findings, check.count - next, "domain"));
    if (check.admitting)
        findings_add(findings, FOUND_GOOD, "CAA admits the smime_issuers of %s",
                     findings_count(findings, check.admitting, "domain"));
}
