#include "trace/complaint/evidence.h"

#include "mail/domain.h"
#include "mail/relay_result.h"
#include "sig/arc_verify.h"
#include "sig/dkim_verify.h"
#include "trace/complaint/mention.h"

#include <unistd.h>

enum {
    HINTS_MAX = 50
};

struct examination {
    struct inquiry *inquiry;
    const struct message_file *message;
    struct clue blank; /* what all of the message's clues share */
    struct sig_context context;
    struct map *keys; /* by file */
};

/* The file of our key of that name, or NULL. Only what a message asks for is loaded, because there
 * may be thousands. */
static const char *key_file(const struct inquiry *inquiry, const char *domain, const char *selector)
{
    static const char *const extensions[] = {"pem", "private", "key"};
    const struct config *config = inquiry->config;
    const char *name = domain_normalize(inquiry->arena, span_of(selector), NULL);
    const struct keyring_entry *entry =
        name ? keyring_find_signer(&config->keys, domain, name) : NULL;
    if (entry)
        return entry->file;
    for (size_t i = 0; name && config->key_directory && i < ARRAY_LEN(extensions); i++) {
        const char *path = arena_printf(inquiry->arena, "%s/%s/%s.%s", config->key_directory,
                                        domain, name, extensions[i]);
        if (path && access(path, F_OK) == 0)
            return path;
    }
    return NULL;
}

static const struct key *own_key(const void *data, const char *domain, const char *selector)
{
    const struct examination *exam = data;
    const char *path = key_file(exam->inquiry, domain, selector);
    struct key *key = path ? map_get(exam->keys, span_of(path)) : NULL;
    struct error error;
    if (key || !path || !(key = key_load(path, &error)))
        return key;
    if (map_put(exam->keys, span_of(path), key))
        return key;
    key_free(key);
    exam->inquiry->arena->failed = true;
    return NULL;
}

/* A customer can publish any key under its own domain, so there only ours count. The relay's
 * domain is ours alone. */
static void add_signed(struct examination *exam, struct clue *clue, const char *rfid)
{
    struct inquiry *inquiry = exam->inquiry;
    struct error error;
    if (!rfid || !clue->signer || !clue->selector ||
        !identifier_read(span_of(rfid), &clue->identifier, &error))
        return;
    bool ours = key_file(inquiry, clue->signer, clue->selector) ||
                span_is(span_of(inquiry->config->domain), clue->signer);
    if (!ours && !inquiry_is_our_domain(inquiry, clue->signer)) {
        inquiry_remark(inquiry, &inquiry->ignored, "%s, under the name of %s",
                       clue->identifier.text[0] ? clue->identifier.text : "the empty identifier",
                       clue->signer);
        return;
    }
    if (!clue->identifier.text[0]) {
        inquiry_remark(inquiry, &inquiry->notes,
                       "The identifier under %s is empty: mail for several customers at once, or "
                       "of no customer with local_token = \"none\". Look for the queue id in the "
                       "log.",
                       clue->signer);
        return;
    }
    if (!ours) {
        clue->proof = PROOF_NOT_OURS;
        clue->detail = "the configuration has no key with that selector; if it is a retired key of "
                       "ours, list it in keys with its not_after";
    }
    clue->own_key = own_key(exam, clue->signer, clue->selector) != NULL;
    inquiry_add(inquiry, clue);
}

static enum proof body_proof(const struct examination *exam)
{
    return span_trim(exam->message->body).len ? PROOF_BODY_CHANGED : PROOF_BODY_MISSING;
}

static void add_signature(struct examination *exam, const struct dkim_result *result)
{
    struct clue clue = exam->blank;
    clue.source = SOURCE_SIGNATURE;
    clue.signer = result->domain;
    clue.selector = result->selector;
    if (result->verdict == VERDICT_PASS) {
        clue.proof = result->unsigned_bytes ? PROOF_BODY_CHANGED : PROOF_VERIFIED;
    } else if (result->verdict == VERDICT_FAIL) {
        clue.proof = result->header_passes ? body_proof(exam) : PROOF_HEADER_CHANGED;
    } else {
        clue.proof = result->verdict == VERDICT_TEMPERROR ? PROOF_DNS_TROUBLE
                     : result->header_passes              ? PROOF_HEADER_CHANGED
                                                          : PROOF_UNCHECKED;
        clue.detail = result->reason;
    }
    add_signed(exam, &clue, result->rfid);
}

static enum proof broken_seal_proof(struct examination *exam, const struct arc_set *set)
{
    if (own_key(exam, set->domain, set->selector))
        return PROOF_HEADER_CHANGED;
    const char *name =
        arena_printf(exam->context.arena, "%s._domainkey.%s", set->selector, set->domain);
    enum dns_status status =
        name ? dns_wait(exam->context.dns, name, DNS_TXT)->status : DNS_TROUBLE;
    return status == DNS_FOUND     ? PROOF_HEADER_CHANGED
           : status == DNS_TROUBLE ? PROOF_DNS_TROUBLE
                                   : PROOF_UNCHECKED;
}

/* The seal covers the identifier, but only the set's message signature ties it to this message. */
static void add_seal(struct examination *exam, const struct arc_set *set)
{
    struct clue clue = exam->blank;
    const char *rfid =
        set->results ? relay_result_rfid(exam->context.arena, set->results->value) : NULL;
    if (!rfid || !set->domain || !set->selector)
        return;
    clue.source = SOURCE_SEAL;
    clue.signer = set->domain;
    clue.selector = set->selector;
    if (!set->seal_passes) {
        clue.proof = broken_seal_proof(exam, set);
        clue.detail = set->reason;
    } else if (!set->header_passes) {
        clue.proof = PROOF_HEADER_CHANGED;
        clue.detail = "the seal itself is genuine, but it may come from another message";
    } else {
        clue.proof = set->signature_passes ? PROOF_VERIFIED : body_proof(exam);
    }
    add_signed(exam, &clue, rfid);
}

static void verify(struct examination *exam)
{
    const struct headers *headers = &exam->message->headers;
    struct dkim_results dkim = {0};
    struct arc_chain chain = {0};
    dkim_verify_start(&exam->context, headers, &dkim);
    arc_verify_start(&exam->context, headers, &chain);
    body_add(exam->context.body, exam->message->body);
    body_end(exam->context.body);
    dkim_verify_finish(&exam->context, headers, &dkim);
    arc_verify_finish(&exam->context, headers, &chain);
    for (size_t i = 0; i < dkim.count; i++)
        add_signature(exam, &dkim.items[i]);
    for (size_t i = chain.count; i > 0; i--)
        add_seal(exam, &chain.sets[i - 1]);
    if (dkim.skipped)
        inquiry_remark(exam->inquiry, &exam->inquiry->notes,
                       "Only the first %d signatures were examined.", DKIM_SIGNATURES_MAX);
}

/* Adds the word that follows `label` in a Received field. */
static void add_hint(struct arena *arena, struct strings *list, const struct header *field,
                     const char *label)
{
    const char *at = strstr(field->raw.p, label);
    while (at && ascii_is_alnum(at[-1]))
        at = strstr(at + 1, label);
    if (!at || list->count >= HINTS_MAX)
        return;
    at += strlen(label);
    strings_add(list, arena, arena_copy(arena, (struct span){at, strcspn(at, " \t\r\n;)")}));
}

static void collect_hints(struct examination *exam)
{
    struct inquiry *inquiry = exam->inquiry;
    const struct headers *headers = &exam->message->headers;
    for (size_t i = 0; i < headers->count; i++) {
        const struct header *field = &headers->fields[i];
        struct address address;
        if (header_is(field, "Received")) {
            add_hint(inquiry->arena, &exam->blank.queue_ids, field, "id ");
            add_hint(inquiry->arena, &inquiry->guesses, field, "Authenticated sender: ");
        } else if (header_is(field, "Content-Type")) {
            exam->blank.in_report = span_starts_nocase(span_trim(field->value), "multipart/report");
        } else if ((header_is(field, "From") || header_is(field, "Sender") ||
                    header_is(field, "Return-Path")) &&
                   inquiry->guesses.count < HINTS_MAX &&
                   address_parse(inquiry->arena, field->value, &address, NULL)) {
            strings_add(&inquiry->guesses, inquiry->arena,
                        arena_printf(inquiry->arena, "%s@%s", address.local, address.domain));
            strings_add(&inquiry->guesses, inquiry->arena, address.local);
        }
    }
}

void evidence_examine(struct inquiry *inquiry, struct dns_resolver *resolver,
                      const struct message_file *message, size_t number)
{
    struct arena *arena = inquiry->arena;
    struct map keys = {0};
    struct examination exam = {.inquiry = inquiry,
                               .message = message,
                               .blank = {.message = number, .proof = PROOF_NONE},
                               .keys = &keys};
    exam.context = (struct sig_context){.arena = arena,
                                        .body = body_new(arena),
                                        .now = time(NULL),
                                        .dns = dns_session_start(resolver, arena),
                                        .key_cache = key_cache_new(),
                                        .thorough = true,
                                        .ignore_expiry = true,
                                        .own_key = own_key,
                                        .own_key_data = &exam};
    collect_hints(&exam);
    if (exam.context.body && exam.context.key_cache)
        verify(&exam);
    else
        arena->failed = true;

    struct clue clue = exam.blank;
    const struct header *feedback = headers_find(&message->headers, "Feedback-ID", NULL);
    clue.source = SOURCE_FEEDBACK_ID;
    if (feedback && mention_read_feedback_id(feedback->value, &clue))
        inquiry_add(inquiry, &clue);

    dns_session_end(exam.context.dns);
    body_free(exam.context.body);
    key_cache_free(exam.context.key_cache);
    size_t position = 0;
    for (struct key *key; (key = map_next(&keys, &position));)
        key_free(key);
    map_free(&keys);
}
