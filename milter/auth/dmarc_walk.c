#include "auth/dmarc_walk.h"

#include "dns/record.h"
#include "mail/domain.h"

static const char *record_name(struct arena *arena, const char *domain)
{
    return arena_printf(arena, "_dmarc.%s", domain);
}

static size_t count_labels(const char *domain)
{
    size_t count = 0;
    for (; domain; domain = domain_parent(domain))
        count++;
    return count;
}

struct dmarc_walk *dmarc_walk_start(struct arena *arena, struct dns_session *dns,
                                    const char *domain)
{
    struct dmarc_walk *walk = arena_alloc(arena, sizeof *walk);
    for (size_t labels = count_labels(domain); walk && labels; labels--) {
        if (!walk->count || labels < DMARC_STEPS_MAX) {
            walk->steps[walk->count++].domain = domain;
            dns_start(dns, record_name(arena, domain), DNS_TXT);
        }
        domain = domain_parent(domain);
    }
    return walk;
}

static const struct dmarc_step *take_step(struct dmarc_walk *walk, struct arena *arena,
                                          struct dns_session *dns)
{
    struct dmarc_step *step = &walk->steps[walk->taken++];
    const struct dns_answer *answer = dns_wait(dns, record_name(arena, step->domain), DNS_TXT);
    struct span text;
    if (answer->status == DNS_TROUBLE)
        step->trouble = answer->problem;
    for (size_t i = 0; i < answer->count; i++) {
        if (dns_record_txt(arena, answer->records[i], &text) && dmarc_is_record(text)) {
            step->text = text;
            step->count++;
        }
    }
    if (step->count == 1)
        step->record = dmarc_record_parse(step->text);
    return step;
}

const struct dmarc_step *dmarc_walk_first(struct dmarc_walk *walk, struct arena *arena,
                                          struct dns_session *dns)
{
    return walk->taken ? &walk->steps[0] : take_step(walk, arena, dns);
}

/* Section 4.10.2. A record with psd= ends the walk, so only the last can have one. */
static const char *choose_organization(const struct dmarc_walk *walk)
{
    const char *start = walk->steps[0].domain;
    size_t last = walk->taken - 1;
    while (last > 0 && walk->steps[last].count != 1)
        last--;
    if (last == 0 || !walk->steps[last].record.public_suffix)
        return walk->steps[last].domain;
    while (domain_parent(start) != walk->steps[last].domain)
        start = domain_parent(start);
    return start;
}

const struct dmarc_step *dmarc_walk_finish(struct dmarc_walk *walk, struct arena *arena,
                                           struct dns_session *dns)
{
    dmarc_walk_first(walk, arena, dns);
    const struct dmarc_step *step = &walk->steps[walk->taken - 1];
    while (walk->taken < walk->count && !step->trouble && !step->record.public_suffix &&
           !step->record.organization)
        step = take_step(walk, arena, dns);
    if (step->trouble)
        return step;
    walk->organization = choose_organization(walk);
    return NULL;
}
