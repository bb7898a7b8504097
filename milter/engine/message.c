/* The one file that sees all of a message. It calls the steps in the order of the table in
 * docs/architecture.md, keeps what each returns, and alone writes the outcome. */
#include "engine/message.h"

#include "engine/dmarc_policy.h"
#include "engine/enforce.h"
#include "engine/key_access.h"
#include "engine/mta_changes.h"
#include "engine/policy_check.h"
#include "engine/removals.h"
#include "engine/results.h"
#include "engine/seal.h"
#include "engine/second_pass.h"
#include "engine/signatures.h"
#include "util/invariant.h"

#include <stdlib.h>

struct message {
    struct arena arena;
    struct engine *engine;
    const struct config *config;
    struct sig_context context;
    struct warnings warnings;
    struct outcome outcome;
    bool decided; /* the outcome stands; the rest of the message is ignored */

    /* From MAIL and RCPT. */
    struct origin origin;
    struct verification verification;
    struct recipients recipients;
    bool recipients_held;         /* a policy quarantines the mail of all of them */
    struct arena recipient_arena; /* for one recipient at a time, and its refusal */
    struct outcome recipient_refusal;

    /* From the header. */
    struct headers fields;
    size_t header_bytes;
    bool header_ended;
    struct header_facts header;
    const bool *forged;              /* as in engine/removals.h */
    struct removal *forged_removals; /* listed early, so that a failure needs no memory */
    size_t forged_count;
    bool forged_known;
    struct flow_choice provisional_flow;
    struct plan provisional_plan;
    struct mta_changes mta_changes;
    struct sign_settings settings;
    struct signatures signatures;

    uint64_t body_bytes;
};

static bool can_go_on(const struct message *message)
{
    return !message->decided && !message->arena.failed;
}

static void dispose(struct message *message, struct disposition disposition)
{
    if (!can_go_on(message))
        return;
    disposition_apply(&disposition, &message->outcome);
    message->decided = action_refuses(disposition.action);
}

static void exceed(struct message *message, const char *status, const char *what, int limit)
{
    const char *reply = arena_printf(&message->arena, "Too many %s; the limit is %d", what, limit);
    dispose(message, disposition_refuse(status, reply, NULL));
}

void message_defer(struct message *message, const char *reason)
{
    struct disposition disposition = disposition_refuse(
        "4.3.0", "Temporary failure in the mail filter; try again later", reason);
    disposition_apply(&disposition, &message->outcome);
    message->outcome.internal_failure = message->decided = true;
}

void message_unlogged(struct message *message)
{
    if (message->config->on_error != REACTION_ACCEPT)
        message_defer(message, "the log cannot be written");
}

/* An internal failure: on_error decides. Even "accept" lets no forged field in, and no mail past a
 * quarantine. */
static void fail(struct message *message, const char *reason)
{
    struct outcome *outcome = &message->outcome;
    bool held = outcome->action == ACTION_QUARANTINE;
    message_defer(message, reason ? reason : "out of memory");
    if (message->config->on_error != REACTION_ACCEPT || !message->forged_known || held ||
        message->arena.bug)
        return;
    outcome->action = ACTION_NONE;
    outcome->reply_text = NULL;
    outcome->removals = message->forged_removals;
    outcome->removal_count = message->forged_count;
}

static void fail_with(struct message *message, const struct error *error)
{
    if (can_go_on(message))
        fail(message, arena_strdup(&message->arena, error->text));
}

struct message *message_start(struct engine *engine, const struct envelope *envelope)
{
    struct message *message = calloc(1, sizeof *message);
    if (!message)
        return NULL;
    struct arena *arena = message->warnings.arena = &message->arena;
    message->engine = engine_hold(engine);
    message->config = engine->config;
    message->context = (struct sig_context){
        .arena = arena,
        .body = body_new(arena),
        .now = envelope->now,
        .dns = dns_session_start(engine->resolver, arena),
        .key_cache = engine->key_cache,
    };
    arena->failed |= !message->context.body || !message->context.dns;
    message->origin = origin_of_envelope(arena, message->config, envelope);
    message->outcome.client = envelope->client;
    message->outcome.login = message->origin.envelope.login;
    if (can_go_on(message))
        message->verification =
            verification_start(&message->context, message->config, &message->origin);
    return message;
}

/* At the end of the message there is one answer for all recipients, so one customer's rules must
 * be asked now. */
static const struct outcome *refuse_recipient(struct message *message,
                                              const struct customer *customer)
{
    struct arena *arena = &message->recipient_arena;
    const struct origin *origin = &message->origin;
    if (!can_go_on(message) || !origin->envelope.asks_at_rcpt || !origin->outside ||
        verification_awaits_customer(&message->verification, message->config, origin))
        return NULL;
    struct flow_choice forward = flow_choice_forward(arena, message->config, customer);
    struct disposition disposition =
        policy_check_recipient(arena, message->engine, origin, &forward,
                               recipients_of(&message->recipients, customer) + 1);
    bool held = disposition.action == ACTION_QUARANTINE;
    if (!message->recipients.count)
        message->recipients_held = held;
    if (!action_refuses(disposition.action) && held != message->recipients_held)
        disposition = disposition_refuse("4.5.3", "Send to this recipient in a message of its own",
                                         "a policy holds the mail of some recipients only");
    if (!action_refuses(disposition.action) || arena->failed)
        return NULL;
    message->recipient_refusal = (struct outcome){.client = origin->envelope.client,
                                                  .recipient_count = 1,
                                                  .flow = forward.flow,
                                                  .identifier = forward.identifier};
    disposition_apply(&disposition, &message->recipient_refusal);
    return &message->recipient_refusal;
}

const struct outcome *message_recipient(struct message *message, const char *address,
                                        const char *resolved)
{
    struct arena *arena = &message->recipient_arena;
    arena_free(arena);
    const struct customer *customer = recipient_customer(
        arena, &message->config->customers, &message->origin.envelope, address, resolved);
    const struct outcome *refusal = refuse_recipient(message, customer);
    message->arena.failed |= arena->failed;
    if (!refusal)
        recipients_add(&message->recipients, &message->arena, customer);
    if (message->recipients.count == RECIPIENTS_MAX + 1)
        exceed(message, "5.5.3", "recipients", RECIPIENTS_MAX);
    return refusal;
}

void message_header(struct message *message, struct span name, struct span value)
{
    struct arena *arena = &message->arena;
    if (!can_go_on(message) || message->header_ended)
        return;
    message->header_bytes += name.len + value.len + strlen(":\r\n");
    if (message->header_bytes > HEADER_BYTES_MAX)
        exceed(message, "5.3.4", "header bytes", HEADER_BYTES_MAX);
    else if (message->fields.count == HEADER_FIELDS_MAX)
        exceed(message, "5.3.4", "header fields", HEADER_FIELDS_MAX);
    else if (message->origin.envelope.strips_space)
        headers_add(&message->fields, arena, name,
                    span_of(arena_printf(arena, " %.*s", SPAN_ARG(value))));
    else
        headers_add(&message->fields, arena, name, value);
}

static void read_header(struct message *message)
{
    message->header =
        header_facts_read(&message->arena, &message->fields, message->origin.authserv_id);
    message->outcome.from_domain = message->header.from_domain;
    const char *mtls_domain =
        verification_prove_client(&message->verification, message->config, &message->origin);
    message->origin = origin_with_header(&message->arena, message->config, &message->origin,
                                         &message->header, mtls_domain);
    message->outcome.client = message->origin.envelope.client;
    message->forged = removals_forged(&message->arena, &message->header, message->origin.believed);
    message->forged_count = removals_list(&message->arena, &message->fields, message->forged,
                                          &message->forged_removals);
    message->forged_known = !message->arena.failed;
    if (message->origin.problem)
        message_defer(message, message->origin.problem);
    else if (message->origin.entered_outside && can_go_on(message))
        message->verification =
            verification_start(&message->context, message->config, &message->origin);
}

static void name_flow(struct outcome *outcome, const struct flow_choice *choice)
{
    outcome->flow = choice->flow;
    outcome->identifier = choice->identifier;
}

static void start_verifying(struct message *message)
{
    const struct flow_choice *choice = &message->provisional_flow;
    struct verification *verification = &message->verification;
    struct plan *plan = &message->provisional_plan;
    if (!verification_needs_signatures(verification, &message->header, &choice->flow, plan))
        return;
    /* Checking only some would let a sender bury the signature of a blocked flow under others. */
    if (message->header.signature_count > DKIM_SIGNATURES_MAX && !message->origin.trusted)
        exceed(message, "5.3.4", "DKIM signatures", DKIM_SIGNATURES_MAX);
    if (!can_go_on(message))
        return;
    verification_start_signatures(verification, message->config, &message->origin,
                                  &message->header);
    dmarc_policy_start(message->config, verification, &message->header);
    if (choice->flow.kind == FLOW_LOCAL && plan->sign &&
        second_pass_of_other_flow(&message->config->keys, &verification->dkim,
                                  choice->identifier)) {
        plan->key_domain = message->config->domain;
        plan->table_keys = (struct table_keys){0};
        plan->why = "it was signed here before for another flow, so the relay's key is used";
    }
}

static void start_signing(struct message *message)
{
    const struct config *config = message->config;
    const struct plan *plan = &message->provisional_plan;
    /* A signature or SPF may yet give the message a flow, and so a seal. */
    bool may_seal = plan->seal || (message->verification.signatures && config->customers.any_trust);
    struct error error;
    message->mta_changes =
        mta_changes_foresee(&message->arena, &message->fields, message->origin.envelope.sendmail,
                            config->sign.header_canon);
    message->settings = mta_changes_avoid(&message->mta_changes, &message->arena, &config->sign);
    if (may_seal)
        arc_seal_start(&message->context, &message->settings);
    const struct signature_request request = {&message->settings,
                                              plan->key_domain,
                                              message->header.from_domain,
                                              &plan->table_keys,
                                              message->provisional_flow.identifier,
                                              &message->fields,
                                              message->forged};
    if (plan->key_domain && INVARIANT(&message->arena, request.identifier) &&
        !signatures_start(&message->signatures, &message->context, config, &request,
                          &message->warnings, &error))
        fail_with(message, &error);
}

void message_end_headers(struct message *message)
{
    if (message->header_ended || !can_go_on(message))
        return;
    message->header_ended = true;
    read_header(message);
    if (!can_go_on(message))
        return;
    message->provisional_flow = flow_choice_provisional(
        &message->arena, message->config, &message->origin, &message->recipients, &message->header);
    name_flow(&message->outcome, &message->provisional_flow);
    message->provisional_plan = plan_choose(&message->arena, message->config, &message->origin,
                                            &message->header, &message->provisional_flow.flow);
    if (can_go_on(message))
        start_verifying(message);
    if (can_go_on(message))
        start_signing(message);
}

void message_body(struct message *message, struct span chunk)
{
    message_end_headers(message);
    if (!can_go_on(message))
        return;
    message->body_bytes += chunk.len;
    body_add(message->context.body, chunk);
    mta_changes_scan_body(&message->mta_changes, chunk);
}

/* Waits for DNS, and puts the results into the outcome. */
static struct verified verify(struct message *message)
{
    const struct config *config = message->config;
    const struct origin *origin = &message->origin;
    struct verification *found = &message->verification;
    if (!found->signatures)
        return (struct verified){0};
    struct authres believed = results_believed(&message->arena, config, origin, &message->header);
    verification_finish(found, config, origin, &message->header, &believed);
    if (!can_go_on(message))
        return (struct verified){0};
    struct verified verified =
        verified_collect(&message->warnings, &config->keys, origin, found, &believed);
    message->outcome.results = results_build(origin, &message->header, found, &verified, &believed);
    return verified;
}

static void end_if_done_before(struct message *message, const struct verified *verified)
{
    struct outcome *outcome = &message->outcome;
    if (!message->origin.trusted || outcome->flow.kind == FLOW_LIST)
        return;
    const char *done = second_pass_done(&message->header, verified);
    if (done) {
        *outcome = (struct outcome){.reason = done,
                                    .flow.why = done,
                                    .removals = message->forged_removals,
                                    .removal_count = message->forged_count,
                                    .client = outcome->client,
                                    .from_domain = outcome->from_domain};
        message->warnings.text = NULL;
        message->decided = true;
    } else if (second_pass_was_signed(&message->config->keys, &message->header,
                                      &message->verification.dkim)) {
        warnings_add(&message->warnings,
                     "it was changed after this relay signed it; filter before signing");
    }
}

/* Returns whether DMARC stopped the message. */
static bool apply_dmarc(struct message *message, const struct policy_facts *facts)
{
    struct disposition failed =
        dmarc_policy_check(message->config, facts->origin, &message->header, &message->verification,
                           facts->claims, &facts->own->flow);
    if (!failed.action || policy_check_accepts(&message->arena, message->engine, facts))
        return false;
    if (message->config->policies.dry_run)
        failed = disposition_dry_run(&message->warnings, failed.policy, failed.reason);
    dispose(message, failed);
    return failed.action;
}

/* Chooses the final flow, and applies the rules. Returns the plan for that flow. */
static struct plan decide(struct message *message, const struct verified *verified)
{
    const struct config *config = message->config;
    const struct origin *origin = &message->origin;
    struct outcome *outcome = &message->outcome;
    struct flow_choice final = flow_choice_final(
        &message->arena, config, &message->provisional_flow, verified, &outcome->results);
    struct plan plan =
        final.flow.kind == message->provisional_flow.flow.kind
            ? message->provisional_plan
            : plan_choose(&message->arena, config, origin, &message->header, &final.flow);
    plan.unnamed_seal =
        final.flow.kind == FLOW_FORWARD && !results_verify_sender(&outcome->results);
    name_flow(outcome, &final);

    /* The names in returning mail were read on its way in. */
    struct claims claims = {0};
    if (!origin->returning)
        claims = claims_collect(&message->arena, verified, &config->trusted_sealers);
    outcome->received = claims.text;
    dispose(message,
            enforce_verification(config, origin, &message->verification, &final.flow, &plan));
    const struct policy_facts facts = {
        origin,   &final,  &message->recipients,
        verified, &claims, message->header_bytes + message->body_bytes};
    /* A forgery that is held must not leave under our name when it is released. */
    if (can_go_on(message) && apply_dmarc(message, &facts))
        plan.seal = false;
    if (can_go_on(message))
        dispose(message, policy_check_message(&message->warnings, message->engine, &facts));
    return plan;
}

static void warn_of_missed_key(struct message *message)
{
    const struct config *config = message->config;
    struct outcome *outcome = &message->outcome;
    const char *missed = strcmp(message->signatures.key_domain, config->domain) == 0
                             ? key_access_missed(config, message->header.from_domain)
                             : NULL;
    const char *rule = message->provisional_plan.table_keys.origin;
    if (!missed || signatures_have_domain(&message->signatures, missed))
        return;
    outcome->key_fix =
        rule ? arena_printf(&message->arena, "a rule for it in signing_table, above %s", rule)
             : key_access_fix(&message->arena, config, &message->origin, &outcome->flow, missed);
    warnings_add(
        &message->warnings,
        "the key of %s was not used, so DMARC may fail; if this mail is rightly from there: %s",
        missed, outcome->key_fix);
}

/* Returns the fields that go. */
static const bool *sign(struct message *message)
{
    const struct signatures *signatures = &message->signatures;
    struct outcome *outcome = &message->outcome;
    struct error error;
    if (!INVARIANT(&message->arena, signatures->key_domain && flow_may_originate(&outcome->flow) &&
                                        !message->origin.entered_outside))
        return NULL;
    outcome->signers = signatures->signers;
    outcome->signer_count = signatures->count;
    if (!signatures_finish(signatures, &message->arena, &outcome->added, &error))
        fail_with(message, &error);
    warn_of_missed_key(message);
    /* An older ARC set may cover a signature, which must then stay. */
    if (outcome->flow.kind != FLOW_LOCAL || message->header.has_arc)
        return signatures->removed;
    return signatures_supersede(signatures, &message->arena, &message->config->keys,
                                &message->fields, &message->verification.dkim);
}

static void seal(struct message *message, const struct plan *plan, enum verdict cv,
                 const bool *removed)
{
    struct outcome *outcome = &message->outcome;
    struct headers kept = {0};
    struct error error;
    if (!INVARIANT(&message->arena, message->verification.signatures && outcome->identifier))
        return;
    removals_add_others(&message->arena, &message->fields, removed, &kept);
    const struct arc_seal_request request = {
        &message->settings, plan->sealer, &kept, &message->verification.arc, cv, &outcome->results};
    outcome->sealer = plan->sealer;
    if (!seal_add(&message->context, request, plan->unnamed_seal ? NULL : outcome->identifier,
                  &outcome->added, &error))
        fail_with(message, &error);
}

static void edit_header(struct message *message, struct plan plan)
{
    const struct origin *origin = &message->origin;
    const struct arc_chain *chain = &message->verification.arc;
    struct outcome *outcome = &message->outcome;
    struct error error;
    enum verdict cv = origin->returning
                          ? second_pass_chain_verdict(&message->config->keys, &message->header,
                                                      chain, &outcome->results)
                          : chain->verdict;
    if (!plan_fit_to_chain(&plan, &message->arena, chain, cv)) {
        error_set(&error, "no RSA key of %s is valid now, so it cannot be sealed",
                  message->config->domain);
        fail_with(message, &error);
    }
    bool report =
        message->verification.signatures && !origin->returning && (!origin->trusted || plan.seal);
    const bool *removed = plan.sign && can_go_on(message) ? sign(message) : message->forged;
    if (report && can_go_on(message))
        results_add_field(&message->arena, &outcome->results, &outcome->added);
    if (plan.seal && can_go_on(message))
        seal(message, &plan, cv, removed);
    if (!can_go_on(message))
        return;

    outcome->removal_count =
        removals_list(&message->arena, &message->fields, removed, &outcome->removals);
    if (plan.sign || plan.seal)
        mta_changes_warn(&message->mta_changes, &message->warnings);
    if (!plan.sign && (!plan.seal || plan.unnamed_seal))
        outcome->identifier = NULL;
    if (outcome->action != ACTION_QUARANTINE) {
        outcome->action = action_of_edits(plan.sign, plan.seal, report);
        outcome->reason = plan.why;
    }
}

const struct outcome *message_finish(struct message *message)
{
    struct verified verified = {0};
    struct plan plan = {0};
    message_end_headers(message);
    if (can_go_on(message))
        body_end(message->context.body);
    if (can_go_on(message))
        verified = verify(message);
    if (can_go_on(message))
        end_if_done_before(message, &verified);
    if (can_go_on(message))
        plan = decide(message, &verified);
    if (can_go_on(message))
        edit_header(message, plan);
    if (!message->decided && message->arena.failed)
        fail(message, message->arena.bug);
    message->decided = true;
    message->outcome.warning = message->warnings.text;
    message->outcome.recipient_count = message->recipients.count;
    return &message->outcome;
}

void message_free(struct message *message)
{
    if (!message)
        return;
    body_free(message->context.body);
    dns_session_end(message->context.dns);
    recipients_free(&message->recipients);
    arena_free(&message->recipient_arena);
    arena_free(&message->arena);
    engine_release(message->engine);
    free(message);
}
