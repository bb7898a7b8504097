#include "trace/complaint/inquiry.h"

#include "trace/complaint/mention.h"

enum {
    REMARKS_MAX = 20
};

const char *proof_name(enum proof proof)
{
    static const char *const names[] = {
        "verified",    "body-missing", "body-changed", "redacted",   "header-changed",
        "dns-trouble", "unchecked",    "not-ours",     "message-id", "none"};
    return names[proof];
}

static void read_text(void *inquiry, struct span text)
{
    mention_read_text(inquiry, text);
}

void inquiry_start(struct inquiry *inquiry, struct arena *arena)
{
    *inquiry = (struct inquiry){.arena = arena,
                                .input = {.arena = arena, .read_text = read_text, .data = inquiry},
                                .flows = {.arena = arena},
                                .sent = {.arena = arena}};
}

void inquiry_remark(struct inquiry *inquiry, struct strings *list, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    if (list->count == REMARKS_MAX)
        return;
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    if (!strings_contain(list, buf_str(&text)))
        strings_add(list, inquiry->arena, arena_take(inquiry->arena, &text));
    buf_free(&text);
}

static bool is_loose_text(const struct clue *clue)
{
    return clue->source == SOURCE_REPLY || clue->source == SOURCE_TEXT;
}

/* A wrong reading can lose a body, and must not hide that it was changed. A key that may be
 * somebody else's proves less than any failure under ours. */
static int weakness(const struct clue *clue)
{
    int rank = clue->proof == PROOF_BODY_MISSING   ? PROOF_BODY_CHANGED
               : clue->proof == PROOF_BODY_CHANGED ? PROOF_BODY_MISSING
                                                   : (int)clue->proof;
    return clue->unlisted_key ? PROOF_NOT_OURS * PROOF_NONE + rank : rank * PROOF_NONE;
}

static void merge(struct clue *known, const struct clue *clue)
{
    struct clue weaker = *clue;
    if (is_loose_text(known) || weakness(clue) < weakness(known)) {
        weaker = *known;
        *known = *clue;
    }
    known->by_relay |= weaker.by_relay && weaker.proof == known->proof;
    known->tagged |=
        weaker.tagged && span_equal(span_of(known->message_id), span_of(weaker.message_id));
}

struct clue *inquiry_add(struct inquiry *inquiry, const struct clue *clue)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *known = inquiry->clues[i];
        if (strcmp(known->identifier.text, clue->identifier.text) != 0)
            continue;
        if (is_loose_text(clue))
            return known;
        if (is_loose_text(known) || known->message == clue->message) {
            merge(known, clue);
            return known;
        }
    }
    if (inquiry->count == CLUES_MAX) {
        inquiry_remark(inquiry, &inquiry->notes, "Only %d identifiers were traced.", CLUES_MAX);
        return NULL;
    }
    struct clue *copy = arena_alloc(inquiry->arena, sizeof *copy);
    if (copy) {
        *copy = *clue;
        inquiry->clues[inquiry->count++] = copy;
    }
    return copy;
}

void inquiry_drop(struct inquiry *inquiry, size_t index)
{
    map_free(&inquiry->clues[index]->account_index);
    inquiry->count--;
    for (size_t i = index; i < inquiry->count; i++)
        inquiry->clues[i] = inquiry->clues[i + 1];
}

bool inquiry_is_our_domain(const struct inquiry *inquiry, const char *domain)
{
    const struct config *config = inquiry->config;
    return span_is(span_of(config->domain), domain) ||
           map_get(&config->keys.by_domain, span_of(domain)) ||
           customer_of_domain(&config->customers, domain);
}

bool clue_is_about(const struct clue *clue, const struct sent_mail *mail)
{
    if (strcmp(clue->identifier.text, mail->rfid) != 0)
        return false;
    if (clue->message_id && mail->message_id[0])
        return strcmp(clue->message_id, mail->message_id) == 0;
    return mail->asked_for || strings_contain(&clue->queue_ids, mail->queue_id);
}

bool clue_may_be_about(const struct clue *clue, const struct sent_mail *mail)
{
    return strcmp(clue->identifier.text, mail->rfid) == 0 &&
           sent_is_near(clue->signed_at, mail->time);
}

void inquiry_free(struct inquiry *inquiry)
{
    for (size_t i = 0; i < inquiry->count; i++)
        map_free(&inquiry->clues[i]->account_index);
    map_free(&inquiry->words);
    sightings_free(&inquiry->flows);
    sent_free(&inquiry->sent);
}
