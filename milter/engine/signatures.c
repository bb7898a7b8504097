#include "engine/signatures.h"

#include "engine/cfbl.h"
#include "engine/removals.h"
#include "sig/dkim_sign.h"

static void add_feedback_id(struct signatures *signatures, struct arena *arena,
                            const struct signature_request *request, const char *sender_id)
{
    signatures->removed =
        removals_with(arena, request->fields, signatures->removed, FEEDBACK_FIELD);
    headers_add(&signatures->fields, arena, span_of(FEEDBACK_FIELD),
                span_of(arena_printf(arena, " %s:%s:%s", request->identifier->local_token,
                                     request->identifier->domain_token, sender_id)));
}

static void add_cfbl(struct signatures *signatures, struct arena *arena,
                     const struct config *config, const struct signature_request *request)
{
    static const char *const names[] = {"cfbl-address", "cfbl-feedback-id"};
    const struct strings *usual = &request->settings->oversign;
    struct strings *oversign = &signatures->settings.oversign;
    *oversign = (struct strings){0};
    for (size_t i = 0; i < usual->count; i++)
        strings_add(oversign, arena, usual->items[i]);
    for (size_t i = 0; i < ARRAY_LEN(names); i++) {
        strings_add(oversign, arena, names[i]);
        signatures->removed = removals_with(arena, request->fields, signatures->removed, names[i]);
    }
    cfbl_add_fields(&signatures->fields, arena, config, request);
}

static bool start_one(struct signatures *signatures, const struct sig_context *context,
                      const struct signer *signer, const struct signature_request *request,
                      struct error *error)
{
    struct arena *arena = context->arena;
    size_t at = signatures->count;
    struct dkim_signing *signing = dkim_sign_start(
        context, &signatures->settings, signer, &signatures->outgoing, request->identifier->text);
    signatures->signers = arena_grow(arena, signatures->signers, at, sizeof(struct signer *));
    signatures->signings =
        arena_grow(arena, signatures->signings, at, sizeof(struct dkim_signing *));
    if (!signing || !signatures->signers || !signatures->signings)
        return error_set(error, "cannot start to sign with d=%s s=%s", signer->domain,
                         signer->selector);
    signatures->signers[at] = signer;
    signatures->signings[at] = signing;
    signatures->count++;
    return true;
}

static bool start_domain(struct signatures *signatures, const struct sig_context *context,
                         const struct keyring_entry *first, const struct signature_request *request,
                         struct error *error)
{
    for (const struct keyring_entry *key = first; key; key = keyring_next(key, context->now))
        if (!start_one(signatures, context, &key->signer, request, error))
            return false;
    return true;
}

bool signatures_have_domain(const struct signatures *signatures, const char *domain)
{
    for (size_t i = 0; i < signatures->count; i++)
        if (strcmp(signatures->signers[i]->domain, domain) == 0)
            return true;
    return false;
}

bool signatures_start(struct signatures *signatures, const struct sig_context *context,
                      const struct config *config, const struct signature_request *request,
                      struct warnings *warnings, struct error *error)
{
    struct arena *arena = context->arena;
    signatures->key_domain = request->key_domain;
    signatures->removed = request->removed;
    signatures->settings = *request->settings;
    enum cfbl cfbl = cfbl_choose(arena, config, request, context->now);
    if (cfbl != CFBL_NONE)
        add_cfbl(signatures, arena, config, request);
    if (config->feedback_id)
        add_feedback_id(signatures, arena, request, config->feedback_id);
    if (signatures->removed) {
        headers_append_all(&signatures->outgoing, arena, &signatures->fields);
        removals_add_others(arena, request->fields, signatures->removed, &signatures->outgoing);
    } else {
        signatures->outgoing = *request->fields;
    }

    const struct table_keys *chosen = request->table_keys;
    for (size_t i = 0; i < chosen->count; i++)
        if (!start_one(signatures, context, chosen->signers[i], request, error))
            return false;
    const struct keyring_entry *key =
        chosen->count ? NULL : keyring_first(&config->keys, request->key_domain, context->now);
    if (!start_domain(signatures, context, key, request, error))
        return false;
    if ((!config->relay_signature && !config->feedback_id && cfbl != CFBL_THIRD_PARTY) ||
        strcmp(request->key_domain, config->domain) == 0 ||
        signatures_have_domain(signatures, config->domain))
        return true;
    key = keyring_first(&config->keys, config->domain, context->now);
    if (!key)
        warnings_add(warnings, "no key of %s is valid now", config->domain);
    return start_domain(signatures, context, key, request, error);
}

bool signatures_finish(const struct signatures *signatures, struct arena *arena,
                       struct headers *added, struct error *error)
{
    if (!signatures->count)
        return error_set(error, "no key of %s is valid now; see not_before and not_after",
                         signatures->key_domain);
    for (size_t i = 0; i < signatures->count; i++) {
        const struct signer *signer = signatures->signers[i];
        struct header field;
        if (!dkim_sign_finish(signatures->signings[i], &field, error))
            return error_prefix(error, "cannot sign with d=%s s=%s: ", signer->domain,
                                signer->selector);
        headers_append(added, arena, &field);
    }
    headers_append_all(added, arena, &signatures->fields);
    return true;
}

static bool has_signer(const struct signatures *signatures, const struct dkim_result *old)
{
    for (size_t i = 0; i < signatures->count; i++)
        if (strcmp(old->domain, signatures->signers[i]->domain) == 0 &&
            span_is_nocase(span_of(old->selector), signatures->signers[i]->selector))
            return true;
    return false;
}

const bool *signatures_supersede(const struct signatures *signatures, struct arena *arena,
                                 const struct keyring *keys, const struct headers *fields,
                                 const struct dkim_results *old)
{
    bool *removed = removals_copy(arena, fields, signatures->removed);
    for (size_t i = 0; removed && i < old->count; i++)
        if (signature_is_ours(keys, &old->items[i]) && has_signer(signatures, &old->items[i]))
            removed[old->items[i].field - fields->fields] = true;
    return removed;
}
