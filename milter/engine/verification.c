#include "engine/verification.h"

#include "engine/results.h"

static struct spf_query spf_query_of(const struct origin *origin)
{
    const struct envelope *envelope = &origin->envelope;
    return (struct spf_query){envelope->client, envelope->sender, envelope->helo,
                              origin->authserv_id};
}

struct verification verification_start(const struct sig_context *context,
                                       const struct config *config, const struct origin *origin)
{
    const struct envelope *envelope = &origin->envelope;
    struct verification verification = {.context = *context};
    verification.sender =
        envelope->client.version &&
        (origin->outside ||
         (origin->trusted && customer_trusting(&config->customers, origin->sender_domain, "spf")));
    verification.certificate = config->mtls.enabled && origin->sender_domain && !envelope->login &&
                               !origin->entered_outside &&
                               (origin->outside || envelope->peer.verified);

    struct spf_query query = spf_query_of(origin);
    if (verification.sender && !strings_contain(&config->keep_results, "spf"))
        spf_start(context->arena, context->dns, &query);
    if (verification.certificate)
        mtls_start(context->dns, origin->sender_domain, (uint16_t)config->mtls.client_mx_type);
    return verification;
}

bool verification_awaits_customer(const struct verification *verification,
                                  const struct config *config, const struct origin *origin)
{
    if (!verification->certificate || !origin->envelope.peer.verified)
        return false;
    const struct customer *customer = customer_of_domain(&config->customers, origin->sender_domain);
    return customer && customer->mtls;
}

static void finish_mtls(struct verification *verification, const struct config *config,
                        const struct origin *origin)
{
    if (!verification->certificate || verification->mtls_done)
        return;
    verification->mtls =
        mtls_check(verification->context.arena, verification->context.dns, origin->sender_domain,
                   (uint16_t)config->mtls.client_mx_type, &origin->envelope.peer);
    verification->mtls_done = true;
}

const char *verification_prove_client(struct verification *verification,
                                      const struct config *config, const struct origin *origin)
{
    if (!verification_awaits_customer(verification, config, origin))
        return NULL;
    finish_mtls(verification, config, origin);
    return verification->mtls.verdict == VERDICT_PASS ? origin->sender_domain : NULL;
}

bool verification_needs_signatures(const struct verification *verification,
                                   const struct header_facts *header, const struct flow *flow,
                                   const struct plan *plan)
{
    /* Local mail that is signed may be our own, coming back from a content filter. */
    return plan->seal || !flow_may_originate(flow) || flow->kind == FLOW_MTLS ||
           (flow->kind == FLOW_LOCAL && (header->signature_count || verification->sender));
}

static const struct key *own_key(const void *keyring, const char *domain, const char *selector)
{
    const struct keyring_entry *entry = keyring_find(keyring, domain, selector);
    return entry ? entry->signer.key : NULL;
}

void verification_start_signatures(struct verification *verification, const struct config *config,
                                   const struct origin *origin, const struct header_facts *header)
{
    struct sig_context *context = &verification->context;
    verification->signatures = true;
    if (origin->returning || origin->user.name)
        verification->sender = verification->certificate = false;
    if (origin->trusted) {
        context->own_key = own_key;
        context->own_key_data = &config->keys;
    }
    dkim_verify_start(context, header->fields, &verification->dkim);
    arc_verify_start(context, header->fields, &verification->arc);
    if (verification->sender && header->from_domain)
        dmarc_start(context->arena, context->dns, header->from_domain);
}

static struct spf_result check_spf(const struct sig_context *context, const struct origin *origin,
                                   const struct authres *believed)
{
    const struct authres_result *kept = results_find(believed, "spf");
    struct spf_query query = spf_query_of(origin);
    if (kept)
        return (struct spf_result){.verdict = results_verdict(kept),
                                   .domain = results_domain(context->arena, kept)};
    return spf_check(context->arena, context->dns, &query);
}

struct dmarc_evidence *verification_evidence(struct arena *arena, const struct dkim_results *dkim,
                                             const struct spf_result *spf, size_t *count)
{
    struct dmarc_evidence *evidence = arena_array(arena, dkim->count + 2, sizeof *evidence);
    *count = 0;
    if (!evidence)
        return NULL;
    evidence[(*count)++] =
        (struct dmarc_evidence){DMARC_BY_SPF, spf->verdict, .domain = spf->domain};
    for (size_t i = 0; i < dkim->count; i++) {
        const struct dkim_result *each = &dkim->items[i];
        bool testing =
            each->testing && (each->verdict == VERDICT_PASS || each->verdict == VERDICT_POLICY);
        evidence[(*count)++] =
            (struct dmarc_evidence){DMARC_BY_DKIM, testing ? VERDICT_POLICY : each->verdict,
                                    each->domain, .testing = testing};
    }
    return evidence;
}

static struct dmarc_result check_dmarc(struct verification *found, const struct config *config,
                                       const struct origin *origin,
                                       const struct header_facts *header)
{
    struct arena *arena = found->context.arena;
    found->evidence =
        verification_evidence(arena, &found->dkim, &found->spf, &found->evidence_count);
    if (found->evidence && config->mtls.dmarc)
        found->evidence[found->evidence_count++] = (struct dmarc_evidence){
            DMARC_BY_SPF, found->mtls.verdict, .domain = origin->sender_domain};
    if (!header->from_domain)
        return (struct dmarc_result){.verdict = VERDICT_PERMERROR, .reason = header->from_problem};
    return dmarc_check(arena, found->context.dns, header->from_domain, found->evidence,
                       found->evidence_count);
}

/* RFC 6376 section 3.6.1: such mail is to fare like unsigned mail, whether or not it verifies. A
 * comment beside "pass" would not do that, since later filters read only the result. */
static void set_aside_testing(struct arena *arena, struct dkim_result *signature)
{
    static const char testing[] = "the key is only for testing (t=y)";
    if (signature->verdict == VERDICT_PASS) {
        signature->verdict = VERDICT_POLICY;
        signature->reason = testing;
    } else if (signature->verdict == VERDICT_FAIL) {
        signature->verdict = VERDICT_NEUTRAL;
        signature->reason = arena_printf(arena, "%s, and %s", testing, signature->reason);
    }
}

void verification_finish(struct verification *verification, const struct config *config,
                         const struct origin *origin, const struct header_facts *header,
                         const struct authres *believed)
{
    const struct sig_context *context = &verification->context;
    if (!verification->signatures)
        return;
    /* SPF goes first: it alone needs one answer before it can ask for the next, and the others'
     * answers arrive meanwhile. */
    if (verification->sender)
        verification->spf = check_spf(context, origin, believed);
    finish_mtls(verification, config, origin);
    dkim_verify_finish(context, header->fields, &verification->dkim);
    for (size_t i = 0; i < verification->dkim.count; i++)
        if (verification->dkim.items[i].testing)
            set_aside_testing(context->arena, &verification->dkim.items[i]);
    arc_verify_finish(context, header->fields, &verification->arc);
    if (verification->sender)
        verification->dmarc = check_dmarc(verification, config, origin, header);
}
