#include "auth/dmarc.h"

#include "mail/domain.h"

struct check {
    struct arena *arena;
    struct dns_session *dns;
    const char *author;
    struct dmarc_walk *walk;
    const struct dmarc_step *source; /* of the record that applies */
    const char *trouble;             /* the first that could have changed a fail */
};

/* Whether the domain exists is asked now too, or a sender could first use up the time for DNS. */
void dmarc_start(struct arena *arena, struct dns_session *dns, const char *from_domain)
{
    dmarc_walk_start(arena, dns, from_domain);
    dns_start(dns, from_domain, DNS_A);
}

static const char *describe(const struct check *check, const struct dmarc_step *step,
                            const char *problem)
{
    return arena_printf(check->arena, "_dmarc.%s: %s", step->domain, problem);
}

static void note_trouble(struct check *check, const char *trouble)
{
    check->trouble = check->trouble ? check->trouble : trouble;
}

/* Section 4.10.1: the author's record, else its organisation's, else its public suffix's. Returns
 * the step that met trouble, or NULL. */
static const struct dmarc_step *find_record(struct check *check)
{
    struct dmarc_walk *walk = check->walk;
    const struct dmarc_step *first = dmarc_walk_first(walk, check->arena, check->dns);
    if (first->count == 1) {
        check->source = first;
        return NULL;
    }
    const struct dmarc_step *troubled = dmarc_walk_finish(walk, check->arena, check->dns);
    for (size_t i = 1; !troubled && !check->source && i < walk->taken; i++)
        if (walk->steps[i].count == 1 &&
            domain_is_within(walk->organization, walk->steps[i].domain))
            check->source = &walk->steps[i];
    return troubled;
}

/* DMARC_NO_POLICY if DNS hides which applies. */
static enum dmarc_policy choose_policy(struct check *check)
{
    const struct dmarc_record *record = &check->source->record;
    enum dmarc_policy policy =
        check->source == check->walk->steps ? record->policy : record->subdomain_policy;
    if (check->source != check->walk->steps && policy != record->nonexistent_policy) {
        const struct dns_answer *answer = dns_wait(check->dns, check->author, DNS_A);
        if (answer->status == DNS_TROUBLE) {
            note_trouble(check,
                         arena_printf(check->arena, "%s: %s", check->author, answer->problem));
            return DMARC_NO_POLICY;
        }
        /* After a CNAME, NXDOMAIN speaks of its target (RFC 6604). */
        if (answer->status == DNS_NO_NAME && !answer->canonical_name)
            policy = record->nonexistent_policy;
    }
    return record->testing && policy > DMARC_NONE ? policy - 1 : policy;
}

static bool is_strict(const struct check *check, const struct dmarc_evidence *evidence)
{
    const struct dmarc_record *record = &check->source->record;
    return evidence->method == DMARC_BY_DKIM ? record->strict_dkim : record->strict_spf;
}

/* Trouble at a domain that is not aligned could not have changed the verdict. */
static bool could_count(const struct dmarc_evidence *evidence)
{
    return evidence->domain && (evidence->verdict == VERDICT_PASS ||
                                evidence->verdict == VERDICT_TEMPERROR || evidence->testing);
}

/* Starts the walk from the evidence's domain, if that could lead to the author's organisation. */
static void start_walk(struct check *check, struct dmarc_evidence *evidence)
{
    struct dmarc_walk *walk = check->walk;
    if (!could_count(evidence) || evidence->aligned || is_strict(check, evidence) ||
        !domain_is_within(evidence->domain, walk->steps[walk->count - 1].domain))
        return;
    const struct dmarc_step *troubled = dmarc_walk_finish(walk, check->arena, check->dns);
    if (troubled)
        note_trouble(check, describe(check, troubled, troubled->trouble));
    else if (domain_is_within(evidence->domain, walk->organization))
        evidence->walk = dmarc_walk_start(check->arena, check->dns, evidence->domain);
}

static void finish_walk(struct check *check, struct dmarc_evidence *evidence)
{
    const struct dmarc_step *troubled = dmarc_walk_finish(evidence->walk, check->arena, check->dns);
    if (troubled)
        note_trouble(check, describe(check, troubled, troubled->trouble));
    else
        evidence->aligned = strcmp(evidence->walk->organization, check->walk->organization) == 0;
}

static bool passes(const struct dmarc_evidence *evidence)
{
    return evidence->aligned && evidence->verdict == VERDICT_PASS;
}

/* Section 4.10.2. It asks DNS no more than it takes to find a pass. */
static bool find_aligned_pass(struct check *check, struct dmarc_evidence *evidence, size_t count)
{
    bool found = false;
    for (size_t i = 0; i < count; i++) {
        evidence[i].aligned = evidence[i].domain && strcmp(evidence[i].domain, check->author) == 0;
        evidence[i].walk = NULL;
        found |= passes(&evidence[i]);
    }
    for (size_t i = 0; !found && i < count; i++)
        start_walk(check, &evidence[i]);
    for (size_t i = 0; !found && i < count; i++) {
        if (evidence[i].walk)
            finish_walk(check, &evidence[i]);
        found = passes(&evidence[i]);
    }
    return found;
}

static void weigh(struct check *check, struct dmarc_evidence *evidence, size_t count,
                  struct dmarc_result *result)
{
    result->policy_domain = check->source->domain;
    result->policy = choose_policy(check);
    result->verdict = VERDICT_PASS;
    if (find_aligned_pass(check, evidence, count))
        return;
    for (size_t i = 0; i < count; i++) {
        if (evidence[i].aligned && evidence[i].verdict == VERDICT_TEMPERROR)
            note_trouble(check, "DNS trouble in an aligned check");
        result->by_testing_key |= evidence[i].aligned && evidence[i].testing;
    }
    result->verdict = check->trouble ? VERDICT_TEMPERROR : VERDICT_FAIL;
    result->reason = check->trouble;
}

struct dmarc_result dmarc_check(struct arena *arena, struct dns_session *dns,
                                const char *from_domain, struct dmarc_evidence *evidence,
                                size_t count)
{
    struct check check = {arena, dns, from_domain,
                          .walk = dmarc_walk_start(arena, dns, from_domain)};
    struct dmarc_result result = {.verdict = VERDICT_NONE, .walk = check.walk};
    const struct dmarc_step *troubled = check.walk ? find_record(&check) : NULL;
    if (troubled) {
        result.verdict = VERDICT_TEMPERROR;
        result.reason = describe(&check, troubled, troubled->trouble);
    } else if (check.source && !check.source->record.policy) {
        result.verdict = VERDICT_PERMERROR;
        result.reason = describe(&check, check.source, "no valid policy");
    } else if (check.source) {
        weigh(&check, evidence, count, &result);
    }
    if (arena->failed)
        return (struct dmarc_result){.verdict = VERDICT_TEMPERROR, .reason = "out of memory"};
    return result;
}
