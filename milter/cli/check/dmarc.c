#include "cli/check/dmarc.h"

#include "auth/dmarc.h"
#include "engine/key_access.h"

enum {
    BATCH = 20 /* domains side by side; each has a look-up for every label */
};

struct subject {
    const struct customer *customer;
    const char *domain;
    const struct keyring_entry *key; /* the first of those that sign for it; or NULL */
    bool published;
};

struct batch {
    struct findings *findings;
    const struct config *config;
    struct dns_resolver *resolver;
    time_t now;
    struct subject subjects[BATCH];
    size_t count;
};

static const char *key_name(struct arena *arena, const struct keyring_entry *key)
{
    return arena_printf(arena, "%s._domainkey.%s", key->signer.selector, key->signer.domain);
}

/* Trouble counts as published: the check of the records reports it. */
static bool is_published(struct arena *arena, struct dns_session *dns,
                         const struct keyring_entry *key, time_t now)
{
    for (; key; key = keyring_next(key, now)) {
        enum dns_status status = dns_wait(dns, key_name(arena, key), DNS_TXT)->status;
        if (status == DNS_FOUND || status == DNS_TROUBLE)
            return true;
    }
    return false;
}

static bool is_surely_aligned(const struct subject *subject)
{
    return subject->key && subject->published &&
           strcmp(subject->key->signer.domain, subject->domain) == 0;
}

static const char *cause(struct arena *arena, const struct subject *subject)
{
    if (subject->customer->mode == MODE_FORWARD)
        return "its mode is forward, so its mail is only sealed; fix: mode = \"auto\"";
    if (subject->key && !subject->published)
        return arena_printf(arena,
                            "its key is not in DNS; fix: publish what `relayflow dns %s` prints",
                            subject->key->signer.domain);
    return arena_printf(
        arena, "%s; fix: make one with `relayflow keygen`, and publish it",
        subject->key
            ? arena_printf(arena, "it has no key of its own, and that of %s is not aligned",
                           subject->key->signer.domain)
            : "it has no current key");
}

/* False if DNS did not answer. */
static bool check_domain(const struct batch *batch, struct arena *arena, struct dns_session *dns,
                         const struct subject *subject)
{
    struct dmarc_evidence signature = {DMARC_BY_DKIM, VERDICT_PASS,
                                       .domain = batch->config->domain};
    if (subject->key)
        signature.domain = subject->published ? subject->key->signer.domain : NULL;
    struct dmarc_result result = dmarc_check(arena, dns, subject->domain, &signature, 1);
    if (result.verdict == VERDICT_FAIL && result.policy > DMARC_NONE)
        findings_add(batch->findings, FOUND_WARNING,
                     "%s: the DMARC policy for %s is %s, which hits the mail that we send for it "
                     "unless SPF passes aligned: %s",
                     subject->customer->origin, subject->domain, dmarc_policy_name(result.policy),
                     cause(batch->findings->arena, subject));
    return result.verdict != VERDICT_TEMPERROR;
}

/* Empties the batch. False if DNS answered for none of it. */
static bool check_batch(struct batch *batch)
{
    struct arena arena = {0};
    struct dns_session *dns = dns_session_start(batch->resolver, &arena);
    struct subject *end = batch->subjects + batch->count;
    bool answered = !batch->count;
    for (struct subject *each = batch->subjects; each < end; each++)
        if (each->key)
            dns_start(dns, key_name(&arena, each->key), DNS_TXT);
    for (struct subject *each = batch->subjects; each < end; each++) {
        each->published = is_published(&arena, dns, each->key, batch->now);
        if (!is_surely_aligned(each))
            dmarc_start(&arena, dns, each->domain);
    }
    for (struct subject *each = batch->subjects; each < end; each++)
        answered |= is_surely_aligned(each)
                        ? dns_wait(dns, key_name(&arena, each->key), DNS_TXT)->status != DNS_TROUBLE
                        : check_domain(batch, &arena, dns, each);
    dns_session_end(dns);
    batch->findings->arena->failed |= arena.failed;
    batch->count = 0;
    arena_free(&arena);
    return answered;
}

static bool add_domain(struct batch *batch, const struct customer *customer, const char *domain)
{
    const struct flow flow = {.kind = FLOW_AUTH, .customer = customer, .domain = customer->domain};
    const char *signer = customer->mode == MODE_FORWARD
                             ? NULL
                             : key_access_owned(batch->config, &flow, domain, batch->now);
    batch->subjects[batch->count++] = (struct subject){
        customer, domain,
        .key = signer ? keyring_first(&batch->config->keys, signer, batch->now) : NULL};
    return batch->count < BATCH || check_batch(batch);
}

void check_dmarc(struct findings *findings, const struct config *config,
                 struct dns_resolver *resolver, time_t now)
{
    struct batch batch = {findings, config, resolver, .now = now};
    size_t total = config->customers.count;
    bool answers = true;
    for (size_t i = 0; answers && i < total; i++) {
        const struct customer *customer = config->customers.items[i];
        answers = add_domain(&batch, customer, customer->domain);
        for (size_t k = 0; answers && k < customer->domains.count; k++)
            answers = add_domain(&batch, customer, customer->domains.items[k]);
        if (i % BATCH == 0)
            findings_progress("looking up DMARC", i, total);
    }
    findings_progress("", total, total);
    if (!answers || !check_batch(&batch))
        findings_add(findings, FOUND_WARNING,
                     "DNS does not answer; left out customers' DMARC policies");
}
