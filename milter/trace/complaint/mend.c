#include "trace/complaint/mend.h"

#include "trace/complaint/mime.h"
#include "trace/complaint/redaction.h"

enum {
    SLOTS_MAX = 6,
    CANDIDATES_MAX = 2000,
    /* For all clues together. A try costs the bytes that it hashes, and a signature's worth. */
    WORK_MAX = 512 * 1024 * 1024,
    WORK_PER_TRY = 32 * 1024
};

struct mending {
    struct verifier *verifier;
    struct arena *arena;
    size_t work_left;

    const struct clue *clue;
    struct strings logged;     /* recipients of the very mail */
    struct strings candidates; /* those, and others that it may have had */

    struct found_message message; /* as far as it is mended */
    struct swap swaps[SLOTS_MAX];
    size_t swap_count;
    const char *restored;
};

static enum proof try(struct mending *mending, const struct headers *headers, struct span body)
{
    size_t cost = WORK_PER_TRY + body.len;
    for (size_t i = 0; i < headers->count; i++)
        cost += 4 * headers->fields[i].raw.len;
    mending->work_left -= cost < mending->work_left ? cost : mending->work_left;
    if (!mending->work_left)
        return PROOF_NONE;
    return evidence_try(mending->verifier, mending->clue,
                        &(struct message_file){.headers = *headers, .body = body});
}

static bool header_passes(struct mending *mending, const struct headers *headers)
{
    return try(mending, headers, (struct span){0}) <= PROOF_BODY_CHANGED;
}

static void add_once(struct mending *mending, struct strings *list, const char *address)
{
    if (address[0] && list->count < CANDIDATES_MAX)
        strings_add_new(list, mending->arena, address);
}

static void add_recipients(struct mending *mending, struct strings *list,
                           const struct sent_mail *mail)
{
    for (size_t i = 0; i < mail->delivery_count; i++) {
        add_once(mending, list, mail->deliveries[i].attempt.original);
        add_once(mending, list, mail->deliveries[i].attempt.recipient);
    }
}

/* The likeliest first. The Message-ID may have been redacted too, so the time is a lead as well. */
static void find_candidates(struct mending *mending)
{
    const struct inquiry *inquiry = mending->verifier->inquiry;
    mending->logged = mending->candidates = (struct strings){0};
    for (size_t i = 0; i < inquiry->sent.count; i++) {
        if (clue_is_about(mending->clue, inquiry->sent.mails[i])) {
            add_recipients(mending, &mending->logged, inquiry->sent.mails[i]);
            add_recipients(mending, &mending->candidates, inquiry->sent.mails[i]);
        }
    }
    for (size_t i = 0; i < inquiry->input.recipients.count; i++)
        add_once(mending, &mending->candidates, inquiry->input.recipients.items[i]);
    for (size_t i = 0; !mending->logged.count && i < inquiry->sent.count; i++)
        if (clue_may_be_about(mending->clue, inquiry->sent.mails[i]))
            add_recipients(mending, &mending->candidates, inquiry->sent.mails[i]);
}

static bool try_swaps(struct mending *mending)
{
    const struct headers *headers = &mending->message.file.headers;
    for (enum swap_scope scope = 0; mending->swap_count && scope < SWAP_SCOPE_COUNT; scope++) {
        struct arena arena = {0};
        struct headers swapped =
            redaction_swap_in_header(&arena, headers, mending->swaps, mending->swap_count, scope);
        bool passes = header_passes(mending, &swapped);
        mending->arena->failed |= arena.failed;
        arena_free(&arena);
        if (passes) {
            mending->message.file.headers = redaction_swap_in_header(
                mending->arena, headers, mending->swaps, mending->swap_count, scope);
            mending->restored = mending->swaps[0].address;
            return true;
        }
    }
    return false;
}

static bool is_taken(const struct mending *mending, const char *address)
{
    for (size_t i = 0; i < mending->swap_count; i++)
        if (mending->swaps[i].address == address)
            return true;
    return false;
}

/* Each way to give the slots from `first` on a candidate, or to leave them as they are. */
static bool fill_slots(struct mending *mending, const struct strings *slots, size_t first)
{
    if (first == slots->count)
        return try_swaps(mending);
    const char *slot = slots->items[first];
    bool domain_stays = redaction_neighbour(&mending->logged, slot) != NULL;
    for (size_t i = 0; i < mending->candidates.count && mending->work_left; i++) {
        const char *address = mending->candidates.items[i];
        if (is_taken(mending, address) || strcmp(slot, address) == 0 ||
            (domain_stays && !redaction_neighbour(&(struct strings){&address, 1}, slot)))
            continue;
        mending->swaps[mending->swap_count++] = (struct swap){slot, address};
        if (fill_slots(mending, slots, first + 1))
            return true;
        mending->swap_count--;
    }
    return mending->work_left && fill_slots(mending, slots, first + 1);
}

/* The addresses that may be redacted: those that the mail did not go to, the plainest cases first.
 */
static struct strings find_slots(struct mending *mending, const struct headers *headers)
{
    const struct strings *reported = &mending->verifier->inquiry->input.recipients;
    struct strings all = {0}, slots = {0};
    redaction_find_recipients(mending->arena, headers, &all);
    for (size_t i = 0; i < reported->count; i++)
        if (redaction_shows(span_of(reported->items[i])))
            add_once(mending, &all, reported->items[i]);
    for (int plain = 1; plain >= 0 && !slots.count; plain--)
        for (size_t i = 0; i < all.count && slots.count < SLOTS_MAX; i++)
            if (!strings_contain(&mending->logged, all.items[i]) &&
                redaction_shows(span_of(all.items[i])) == plain)
                strings_add(&slots, mending->arena, all.items[i]);
    return slots;
}

static bool replace_to(struct mending *mending)
{
    const struct headers *headers = &mending->message.file.headers;
    for (size_t i = 0; i < mending->candidates.count * 2 && mending->work_left; i++) {
        struct arena arena = {0};
        const char *address = mending->candidates.items[i / 2];
        const char *value = arena_printf(mending->arena, i % 2 ? " <%s>" : " %s", address);
        struct headers replaced = redaction_replace_to(&arena, headers, value);
        bool passes = header_passes(mending, &replaced);
        mending->arena->failed |= arena.failed;
        arena_free(&arena);
        if (passes) {
            mending->message.file.headers = redaction_replace_to(mending->arena, headers, value);
            mending->restored = address;
            return true;
        }
    }
    return false;
}

static bool mend_header(struct mending *mending)
{
    if (header_passes(mending, &mending->message.file.headers))
        return true;
    struct strings slots = find_slots(mending, &mending->message.file.headers);
    return fill_slots(mending, &slots, 0) || replace_to(mending);
}

/* Shortens the body line by line, if it may run on, until it verifies. */
static bool find_end(struct mending *mending, struct span *body)
{
    while (try(mending, &mending->message.file.headers, *body) != PROOF_VERIFIED) {
        while (body->len && ascii_is_fws(body->p[body->len - 1]))
            body->len--;
        const char *end = body->len ? memrchr(body->p, '\n', body->len) : NULL;
        if (!end || !mending->message.pasted || !mending->work_left)
            return false;
        body->len = (size_t)(end + 1 - body->p);
    }
    return true;
}

/* Returns what the operator should know of it, or NULL. */
static const char *mend_body(struct mending *mending)
{
    struct span *body = &mending->message.file.body;
    for (enum swap_scope scope = 0; scope < (mending->swap_count ? SWAP_SCOPE_COUNT : 1); scope++) {
        struct span mended = scope == SWAP_IN_TO_AND_CC
                                 ? *body
                                 : redaction_swap_in_text(mending->arena, *body, mending->swaps,
                                                          mending->swap_count, scope);
        size_t whole = mended.len;
        if (!find_end(mending, &mended))
            continue;
        *body = mended;
        return mended.len < whole ? "text follows the mail, and the signature does not cover that"
                                  : NULL;
    }
    return NULL;
}

static void mend(struct mending *mending, const struct found_message *message)
{
    mending->message = *message;
    mending->swap_count = 0;
    mending->restored = NULL;
    if (!mend_header(mending))
        return;
    const char *detail = mend_body(mending);
    struct found_message *mended = arena_alloc(mending->arena, sizeof *mended);
    if (mended) {
        *mended = mending->message;
        evidence_examine(mending->verifier, mended, mending->restored, detail);
    }
}

/* Once the right recipients were tried, only a name beside the address is beyond repair. */
static bool looks_redacted(struct mending *mending, const struct headers *headers)
{
    struct span to = mime_field(headers, "To"), name;
    struct strings slots = find_slots(mending, headers);
    bool tried = mending->logged.count && mending->work_left;
    for (size_t i = 0; i < slots.count; i++)
        tried &= redaction_neighbour(&mending->logged, slots.items[i]) != NULL;
    if (!tried)
        return !to.len || redaction_shows(to) || redaction_shows(mime_field(headers, "Cc"));
    return span_cut(&to, '<', &name) && redaction_shows(name);
}

static void explain_failure(struct mending *mending, struct clue *clue)
{
    if (looks_redacted(mending, &clue->mail->file.headers)) {
        clue->proof = PROOF_REDACTED;
        clue->detail =
            mending->logged.count
                ? "the log has this message, but what was blanked out could not be put back"
                : "no log that was read has this message's recipients; with the MTA's "
                  "lines from that day, whois puts them back and verifies it";
    } else if (mending->logged.count && !clue->detail) {
        clue->detail = "the log has such a message, but putting its recipients back does not help";
    } else if (clue->mail->pasted && !clue->detail) {
        clue->detail = "it was pasted as text, which can damage it; ask for it as an attachment";
    }
}

void mend_all(struct verifier *verifier)
{
    struct inquiry *inquiry = verifier->inquiry;
    struct mending mending = {.verifier = verifier, .arena = inquiry->arena, .work_left = WORK_MAX};
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *clue = inquiry->clues[i];
        if (clue->proof != PROOF_BODY_CHANGED && clue->proof != PROOF_HEADER_CHANGED)
            continue;
        mending.clue = clue;
        find_candidates(&mending);
        for (size_t k = 0; k < inquiry->input.count && clue->proof != PROOF_VERIFIED; k++)
            if (inquiry->input.messages[k].number == clue->message)
                mend(&mending, &inquiry->input.messages[k]);
        if (clue->proof == PROOF_HEADER_CHANGED)
            explain_failure(&mending, clue);
    }
    if (!mending.work_left)
        inquiry_remark(inquiry, &inquiry->notes,
                       "There were too many ways to undo redaction or pasting to try them all.");
}
