#include "trace/complaint/evidence.h"

#include "mail/domain.h"
#include "mail/message_id.h"
#include "mail/relay_result.h"
#include "mail/taglist.h"
#include "sig/arc_verify.h"
#include "sig/dkim_sign.h"
#include "sig/dkim_verify.h"
#include "trace/complaint/mention.h"
#include "trace/complaint/mime.h"
#include "trace/complaint/sync_key.h"
#include "util/clock.h"

#include <errno.h>
#include <unistd.h>

enum {
    HINTS_MAX = 50,
    /* After that, little but the resolver's cache is asked: a sender may own a silent zone. */
    PATIENCE_MS = 30000
};

struct examination {
    struct verifier *verifier;
    const struct message_file *message;
    struct clue blank; /* what all of the message's clues share */
    struct sig_context context;
    const struct clue *only; /* for evidence_try, whose answer is `best` */
    enum proof best;
};

static const char *in_key_directory(struct arena *arena, const struct config *config,
                                    const char *domain, const char *selector)
{
    static const char *const extensions[] = {"pem", "private", "key"};
    for (size_t i = 0; config->key_directory && i < ARRAY_LEN(extensions); i++) {
        const char *path = arena_printf(arena, "%s/%s/%s.%s", config->key_directory, domain,
                                        selector, extensions[i]);
        if (path && access(path, F_OK) == 0)
            return path;
    }
    return NULL;
}

/* The file of our key of that name, or NULL. Only what a message asks for is loaded, because there
 * may be thousands. */
static const char *key_file(const struct examination *exam, const char *domain,
                            const char *selector)
{
    const struct config *config = exam->verifier->inquiry->config;
    const char *name = domain_normalize(exam->context.arena, span_of(selector), NULL);
    const struct keyring_entry *entry =
        name ? keyring_find_signer(&config->keys, domain, name) : NULL;
    if (entry || !name)
        return entry ? entry->file : NULL;
    const char *path = in_key_directory(exam->context.arena, config, domain, name);
    return path ? path
                : sync_key_file(exam->context.arena, config, &exam->message->headers, domain, name);
}

static const struct key *own_key(const void *data, const char *domain, const char *selector)
{
    const struct examination *exam = data;
    struct verifier *verifier = exam->verifier;
    const char *path = key_file(exam, domain, selector);
    struct key *key = path ? map_get(&verifier->keys, span_of(path)) : NULL;
    struct error error;
    if (key || !path || !(key = key_load(path, &error)))
        return key;
    path = arena_strdup(verifier->inquiry->arena, path);
    if (path && map_put(&verifier->keys, span_of(path), key))
        return key;
    key_free(key);
    exam->context.arena->failed = true;
    return NULL;
}

/* Whoever may not look into the key directory must leave it to the log. */
static bool may_be_our_domain(const struct examination *exam, const char *domain)
{
    const struct inquiry *inquiry = exam->verifier->inquiry;
    const char *directory = inquiry->config->key_directory;
    const char *path =
        directory ? arena_printf(exam->context.arena, "%s/%s", directory, domain) : NULL;
    return inquiry_is_our_domain(inquiry, domain) ||
           (path && (access(path, F_OK) == 0 || errno == EACCES));
}

static void read_tags(struct clue *clue, const struct header *signature)
{
    struct taglist tags;
    uint64_t seconds;
    if (!signature)
        return;
    taglist_parse(&tags, signature->value);
    if (span_to_number(taglist_value(&tags, "t"), (uint64_t)1 << 40, &seconds))
        clue->signed_at = (time_t)seconds;
    clue->signs_message_id = tag_has_item(taglist_value(&tags, "h"), "message-id");
}

/* A customer can publish any key under its own domain, so there only ours count. The relay's
 * domain is ours alone. */
static void add_signed(struct examination *exam, struct clue *clue, const char *rfid)
{
    struct inquiry *inquiry = exam->verifier->inquiry;
    struct error error;
    if (!rfid || !clue->signer || !clue->selector ||
        !identifier_read(span_of(rfid), &clue->identifier, &error))
        return;
    if (exam->only) {
        if (strcmp(clue->identifier.text, exam->only->identifier.text) == 0 &&
            strcmp(clue->signer, exam->only->signer) == 0 && clue->proof < exam->best)
            exam->best = clue->proof;
        return;
    }
    mention_forget(inquiry, &clue->identifier);
    clue->by_relay = span_is(span_of(inquiry->config->domain), clue->signer);
    clue->unlisted_key = !clue->by_relay && !key_file(exam, clue->signer, clue->selector);
    if (clue->unlisted_key && !may_be_our_domain(exam, clue->signer)) {
        inquiry_remark(inquiry, &inquiry->ignored, "%s, under the name of %s",
                       clue->identifier.text[0] ? clue->identifier.text : "the empty identifier",
                       clue->signer);
    } else if (!clue->identifier.text[0]) {
        inquiry_remark(inquiry, &inquiry->notes,
                       "The identifier under %s is empty: mail for several customers at once, or "
                       "of no customer with local_token = \"none\". Only the log can tell more.",
                       clue->signer);
    } else {
        clue->own_key = own_key(exam, clue->signer, clue->selector) != NULL;
        inquiry_add(inquiry, clue);
        sent_want_near(&inquiry->sent, clue->identifier.text, clue->signed_at);
    }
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
    read_tags(&clue, result->field);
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
    read_tags(&clue, set->signature);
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

static bool names_a_flow(const struct header *field, const char *name)
{
    return header_is(field, name) && span_contains(field->value, "rfid");
}

/* Other signatures would cost look-ups, and enough of them would crowd ours out. */
static void check_all(struct examination *exam)
{
    const struct headers *headers = &exam->message->headers;
    struct headers ours = {0};
    struct dkim_results dkim = {0};
    struct arc_chain chain = {0};
    bool sealed = false;
    for (size_t i = 0; i < headers->count; i++) {
        const struct header *field = &headers->fields[i];
        sealed |= names_a_flow(field, ARC_RESULTS_FIELD);
        if (!header_is(field, DKIM_FIELD) || names_a_flow(field, DKIM_FIELD))
            headers_append(&ours, exam->context.arena, field);
    }
    sealed &= !exam->only || exam->only->source == SOURCE_SEAL;
    dkim_verify_start(&exam->context, &ours, &dkim);
    if (sealed)
        arc_verify_start(&exam->context, headers, &chain);
    body_add(exam->context.body, exam->message->body);
    body_end(exam->context.body);
    dkim_verify_finish(&exam->context, &ours, &dkim);
    if (sealed)
        arc_verify_finish(&exam->context, headers, &chain);
    for (size_t i = 0; i < dkim.count; i++)
        add_signature(exam, &dkim.items[i]);
    for (size_t i = chain.count; i > 0; i--)
        add_seal(exam, &chain.sets[i - 1]);
    if (dkim.skipped)
        inquiry_remark(exam->verifier->inquiry, &exam->verifier->inquiry->notes,
                       "Only the first %d signatures were examined.", DKIM_SIGNATURES_MAX);
}

static void verify(struct examination *exam, struct arena *arena)
{
    struct verifier *verifier = exam->verifier;
    if (!verifier->key_cache)
        verifier->key_cache = key_cache_new();
    exam->context = (struct sig_context){.arena = arena,
                                         .body = body_new(arena),
                                         .now = time(NULL),
                                         .dns = dns_session_start(verifier->resolver, arena),
                                         .key_cache = verifier->key_cache,
                                         .thorough = true,
                                         .ignore_expiry = true,
                                         .own_key = own_key,
                                         .own_key_data = exam};
    if (verifier->spent_ms > PATIENCE_MS)
        dns_session_limit(exam->context.dns, 1);
    int64_t start = clock_ms();
    if (exam->context.body && exam->context.key_cache)
        check_all(exam);
    else
        arena->failed = true;
    verifier->spent_ms += clock_ms() - start;
    dns_session_end(exam->context.dns);
    body_free(exam->context.body);
}

/* Adds the word that follows `label` in a Received field. */
static void add_hint(struct arena *arena, struct strings *list, const struct header *field,
                     const char *label)
{
    const char *at = strstr(field->raw.p, label);
    while (at && ascii_is_alnum(at[-1]))
        at = strstr(at + 1, label);
    if (!at || list->count >= HINTS_MAX || strchr(" \t\r\n;)", at[strlen(label)]))
        return;
    at += strlen(label);
    strings_add(list, arena, arena_copy(arena, (struct span){at, strcspn(at, " \t\r\n;)")}));
}

static void collect_hints(struct inquiry *inquiry, const struct headers *headers,
                          struct clue *blank)
{
    for (size_t i = 0; i < headers->count; i++) {
        const struct header *field = &headers->fields[i];
        struct address address;
        if (header_is(field, "Received")) {
            add_hint(inquiry->arena, &blank->queue_ids, field, "id ");
            add_hint(inquiry->arena, &inquiry->guesses, field, "Authenticated sender: ");
            add_hint(inquiry->arena, &inquiry->uids, field, "from userid ");
        } else if ((header_is(field, "From") || header_is(field, "Sender") ||
                    header_is(field, "Return-Path")) &&
                   inquiry->guesses.count < HINTS_MAX &&
                   address_parse(inquiry->arena, field->value, &address, NULL)) {
            strings_add(&inquiry->guesses, inquiry->arena,
                        arena_printf(inquiry->arena, "%s@%s", address.local, address.domain));
            strings_add(&inquiry->guesses, inquiry->arena, address.local);
        }
    }
    blank->in_report = span_starts_nocase(mime_field(headers, "Content-Type"), "multipart/report");
    blank->message_id = message_id_of(inquiry->arena, headers);
    sent_want(&inquiry->sent, blank->message_id, false);
    for (size_t i = 0; i < blank->queue_ids.count; i++)
        sent_want(&inquiry->sent, blank->queue_ids.items[i], false);
}

static bool has_our_tag(const struct config *config, const struct clue *clue, struct span value)
{
    bool found = false;
    for (size_t i = 0; clue->message_id && i < config->secret_count; i++) {
        struct buf expected = {0};
        identifier_add_feedback_id(&expected, config->secrets[i], &clue->identifier,
                                   clue->message_id);
        found |= !expected.failed && span_equal(buf_span(&expected), value);
        buf_free(&expected);
    }
    return found;
}

static void add_feedback_id(struct inquiry *inquiry, struct clue clue, const char *name)
{
    struct buf value = {0};
    struct span folded = mime_field(&clue.mail->file.headers, name);
    for (size_t i = 0; i < folded.len; i++)
        if (!ascii_is_fws(folded.p[i]))
            buf_addc(&value, folded.p[i]);
    if (mention_read_feedback_id(buf_span(&value), &clue)) {
        clue.source = SOURCE_FEEDBACK_ID;
        clue.tagged = has_our_tag(inquiry->config, &clue, buf_span(&value));
        clue.proof = clue.tagged ? PROOF_MESSAGE_ID : PROOF_NONE;
        inquiry_add(inquiry, &clue);
    }
    inquiry->arena->failed |= value.failed;
    buf_free(&value);
}

void evidence_examine(struct verifier *verifier, const struct found_message *message,
                      const char *restored, const char *detail)
{
    struct inquiry *inquiry = verifier->inquiry;
    struct examination exam = {.verifier = verifier,
                               .message = &message->file,
                               .blank = {.message = message->number,
                                         .mail = message,
                                         .proof = PROOF_NONE,
                                         .restored = restored,
                                         .detail = detail}};
    collect_hints(inquiry, &message->file.headers, &exam.blank);
    verify(&exam, inquiry->arena);
    add_feedback_id(inquiry, exam.blank, "CFBL-Feedback-ID");
    add_feedback_id(inquiry, exam.blank, "Feedback-ID");
}

enum proof evidence_try(struct verifier *verifier, const struct clue *clue,
                        const struct message_file *message)
{
    struct arena arena = {0};
    struct examination exam = {
        .verifier = verifier, .message = message, .only = clue, .best = PROOF_NONE};
    verify(&exam, &arena);
    verifier->inquiry->arena->failed |= arena.failed;
    arena_free(&arena);
    return exam.best;
}

void verifier_free(struct verifier *verifier)
{
    size_t position = 0;
    for (struct key *key; (key = map_next(&verifier->keys, &position));)
        key_free(key);
    map_free(&verifier->keys);
    key_cache_free(verifier->key_cache);
}
