#include "dns/record.h"
#include "sig/canon_header.h"
#include "sig/key_record.h"
#include "sig/signature.h"

/* The usable keys at a signature's name. */
struct candidates {
    struct key_record *records[KEYS_TRIED_MAX];
    size_t count;
    const char *fault; /* of a record that is not usable */
};

static void set_verdict(struct signature *signature, enum verdict verdict, const char *reason)
{
    signature->verdict = verdict;
    signature->reason = reason;
}

static void give_up(struct signature *signature, const struct sig_context *context)
{
    context->arena->failed = true;
    set_verdict(signature, VERDICT_TEMPERROR, "out of memory");
}

void signature_start(struct signature *signature, const struct sig_context *context)
{
    if (signature->verdict != VERDICT_NONE)
        return;
    signature->key_name =
        arena_printf(context->arena, "%s._domainkey.%s", signature->selector, signature->domain);
    if (signature->names.p)
        signature->body = body_hash(context->body, signature->body_canon, signature->body_limit);
    if (!signature->key_name || (signature->names.p && !signature->body)) {
        give_up(signature, context);
        return;
    }
    if (context->own_key)
        signature->own_key =
            context->own_key(context->own_key_data, signature->domain, signature->selector);
    if (!signature->own_key)
        dns_start(context->dns, signature->key_name, DNS_TXT);
}

static const char *unfit(const struct key_record *record, const struct signature *signature)
{
    if (record->fault)
        return record->fault;
    if (record->type != signature->type)
        return "the key record's k= does not fit the signature's a=";
    if (record->no_subdomains && signature->for_subdomain)
        return "the key record's t=s forbids a subdomain in i=";
    return NULL;
}

static void consider(struct candidates *keys, const struct signature *signature,
                     const struct sig_context *context, struct span text)
{
    struct key_record *record = key_cache_get(context->key_cache, text);
    if (!record) {
        context->arena->failed = true;
        return;
    }
    const char *fault = unfit(record, signature);
    if (!fault) {
        keys->records[keys->count++] = record;
        return;
    }
    /* A wildcard often adds an SPF record. The fault of the one meant as a key says more. */
    if (!keys->fault || span_contains(text, "p="))
        keys->fault = fault;
    key_record_release(record);
}

static void consider_own(struct candidates *keys, const struct signature *signature,
                         const struct sig_context *context)
{
    struct buf text = {0};
    key_write_record(&text, signature->own_key);
    context->arena->failed |= text.failed;
    consider(keys, signature, context, buf_span(&text));
    buf_free(&text);
}

static void consider_published(struct candidates *keys, struct signature *signature,
                               const struct sig_context *context)
{
    const struct dns_answer *answer = dns_wait(context->dns, signature->key_name, DNS_TXT);
    if (answer->status == DNS_TROUBLE)
        set_verdict(signature, VERDICT_TEMPERROR,
                    arena_printf(context->arena, "cannot look up %s: %s", signature->key_name,
                                 answer->problem));
    if (answer->status != DNS_FOUND)
        return;
    for (size_t i = 0; i < answer->count && i < KEY_RECORDS_MAX && keys->count < KEYS_TRIED_MAX;
         i++) {
        struct span text;
        if (dns_record_txt(context->arena, answer->records[i], &text))
            consider(keys, signature, context, text);
    }
}

static void note_key(struct signature *signature, const struct key_record *record)
{
    signature->key_bits = record->bits;
    signature->testing = record->testing;
}

/* Without a key, the signature gets its verdict. */
static bool find_keys(struct candidates *keys, struct signature *signature,
                      const struct sig_context *context)
{
    *keys = (struct candidates){0};
    if (signature->verdict != VERDICT_NONE)
        return false;
    if (signature->own_key)
        consider_own(keys, signature, context);
    else
        consider_published(keys, signature, context);

    if (keys->count)
        note_key(signature, keys->records[0]);
    else if (context->arena->failed)
        give_up(signature, context);
    else if (signature->verdict == VERDICT_NONE)
        set_verdict(signature, VERDICT_PERMERROR,
                    keys->fault
                        ? keys->fault
                        : arena_printf(context->arena, "no key record at %s", signature->key_name));
    return keys->count > 0;
}

static void release_keys(const struct candidates *keys)
{
    for (size_t i = 0; i < keys->count; i++)
        key_record_release(keys->records[i]);
}

static void try_keys(const struct candidates *keys, struct signature *signature,
                     const struct sig_context *context, struct buf *covered)
{
    size_t len = covered->len;
    canon_add_signature(covered, signature->field->raw, signature->b_value,
                        signature->header_canon);
    struct digest digest;
    bool ok = sha256_of(covered, &digest);
    buf_truncate(covered, len);

    for (size_t i = 0; ok && i < keys->count; i++) {
        bool valid;
        ok = key_record_verify(keys->records[i], &digest, signature->value, &valid);
        if (valid) {
            note_key(signature, keys->records[i]);
            set_verdict(signature, VERDICT_PASS, NULL);
            return;
        }
    }
    if (ok)
        set_verdict(signature, VERDICT_FAIL,
                    "a signed header field was changed, or the published key is another");
    else
        give_up(signature, context);
}

void signature_verify_message(struct signature *signature, const struct sig_context *context,
                              const struct headers *headers)
{
    struct candidates keys;
    if (!find_keys(&keys, signature, context))
        return;
    const struct body_hash *body = signature->body;
    struct span found = {(const char *)body->digest.bytes, sizeof body->digest};
    bool body_passes = body->done && span_equal(signature->body_digest, found);
    if (body_passes || context->thorough) {
        struct buf covered = {0};
        canon_add_selected(&covered, headers, signature->names, signature->field,
                           signature->header_canon);
        try_keys(&keys, signature, context, &covered);
        buf_free(&covered);
        signature->header_passes = signature->verdict == VERDICT_PASS;
    }
    if (!body_passes)
        set_verdict(signature, VERDICT_FAIL,
                    body->done ? "the body was changed: its hash is not that of bh="
                               : "the body is shorter than l= says");
    release_keys(&keys);
}

void signature_verify_seal(struct signature *signature, const struct sig_context *context,
                           struct buf *covered)
{
    struct candidates keys;
    if (find_keys(&keys, signature, context))
        try_keys(&keys, signature, context, covered);
    release_keys(&keys);
}
