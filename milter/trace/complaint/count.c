#include "trace/complaint/count.h"

#include "sig/sha256.h"
#include "trace/complaint/conclusion.h"
#include "trace/complaint/mime.h"
#include "trace/complaint/redaction.h"

#include <strings.h>

enum {
    HASH_BYTES = 12
};

static bool is_reported(const struct clue *clue)
{
    return clue->mail && clue->mail->level == 1;
}

/* Spam may carry another's genuine mail, to shift the blame or to confuse. */
static void keep_reported(struct inquiry *inquiry)
{
    bool any = false;
    for (size_t i = 0; i < inquiry->count; i++)
        any |= is_reported(inquiry->clues[i]) && inquiry->clues[i]->customer;
    for (size_t i = inquiry->count; any && i-- > 0;)
        if (!is_reported(inquiry->clues[i]))
            inquiry_drop(inquiry, i);
}

/* A reporter's domain also signs its bounces and automatic replies, which anybody can provoke. */
static const char *kind_refusal(const struct unpacked *input, const struct headers *report)
{
    struct span type = span_of(input->feedback_type);
    if (span_is_nocase(type, "not-spam") || span_is_nocase(type, "auth-failure"))
        return "its Feedback-Type is no complaint";
    if (input->is_notification ||
        (!type.len && span_starts_nocase(mime_field(report, "Auto-Submitted"), "auto-replied")))
        return "it is a bounce or an automatic reply";
    return NULL;
}

/* A Message-ID that neither a signature nor our tag covers is the reporter's word alone. */
static const char *proven_message_id(const struct clue *clue)
{
    return clue->tagged || clue->signs_message_id ? clue->message_id : NULL;
}

static bool has_its_id(const struct clue *clue, const struct sent_mail *mail)
{
    return proven_message_id(clue) && mail->message_id[0] && clue_is_about(clue, mail);
}

/* Without a Message-ID on both sides, the time must do. */
static const struct sent_mail *find_mail(const struct inquiry *inquiry, const struct clue *clue)
{
    const struct sent_mail *near = NULL;
    for (size_t i = 0; i < inquiry->sent.count; i++) {
        const struct sent_mail *mail = inquiry->sent.mails[i];
        if (has_its_id(clue, mail))
            return mail;
        if ((!proven_message_id(clue) || !mail->message_id[0]) && clue_may_be_about(clue, mail) &&
            (!near || clue_is_about(clue, mail)))
            near = mail;
    }
    return near;
}

/* Of all mail of the flow with that Message-ID, since a sender may use one twice. `named` becomes
 * the final address if it was an alias. */
static struct strings logged_recipients(const struct inquiry *inquiry, const struct clue *clue,
                                        const char **named)
{
    struct strings list = {0};
    for (size_t i = 0; i < inquiry->sent.count; i++) {
        const struct sent_mail *mail = inquiry->sent.mails[i];
        for (size_t k = 0; has_its_id(clue, mail) && k < mail->delivery_count; k++) {
            const struct log_delivery *attempt = &mail->deliveries[k].attempt;
            strings_add(&list, inquiry->arena, attempt->recipient);
            if (*named && strcasecmp(*named, attempt->original) == 0)
                *named = attempt->recipient;
        }
    }
    return list;
}

/* Always one that the mail had: where the report does not tell which, the first that fits. "" if
 * none is known, and NULL if the report plainly names somebody else. */
static const char *choose_recipient(const struct inquiry *inquiry, const struct clue *clue)
{
    const char *named = inquiry->input.recipient;
    struct strings known = logged_recipients(inquiry, clue, &named);
    bool logged = known.count > 0;
    if (!logged && conclusion_is_proven(clue))
        redaction_find_recipients(inquiry->arena, &clue->mail->file.headers, &known);
    if (strings_contain(&known, named))
        return named;
    if (strings_contain(&known, clue->restored))
        return clue->restored;
    if (logged && named && !clue->restored && !inquiry->sent.cut &&
        !redaction_shows(span_of(named)))
        return NULL;
    const char *neighbour = redaction_neighbour(&known, named);
    return neighbour ? neighbour : known.count ? known.items[0] : "";
}

static const char *hash(struct arena *arena, const char *flow, const char *message,
                        const char *recipient)
{
    struct buf text = {0}, hex = {0};
    struct digest digest = {0};
    buf_addf(&text, "%s\n%s\n", flow, message ? message : "");
    buf_add_lower(&text, span_of(recipient));
    arena->failed |= !sha256_of(&text, &digest);
    buf_free(&text);
    buf_add_hex(&hex, digest.bytes, HASH_BYTES);
    return arena_take(arena, &hex);
}

static const char *proof_refusal(const struct inquiry *inquiry, const struct count *count)
{
    const struct clue *clue = count->clue;
    if (!is_reported(clue))
        return "the identifier is not in the header of the reported message";
    if ((!conclusion_is_proven(clue) || clue->lent_key) && !clue->tagged)
        return "nothing proves that the flow sent this message";
    if (!count->mail && inquiry->flows.count)
        return "the log does not show that the flow sent this message";
    return NULL;
}

struct count count_complaint(struct inquiry *inquiry, const struct headers *report)
{
    keep_reported(inquiry);
    struct count count = {.clue = conclusion_draw(inquiry)};
    const struct clue *clue = count.clue;
    if (!clue) {
        count.refusal = inquiry->count && inquiry->clues[0]->customer
                            ? "it names several of our flows"
                            : "no flow of ours was found in it";
        return count;
    }
    count.mail = find_mail(inquiry, clue);
    const char *recipient = choose_recipient(inquiry, clue);
    const char *message = proven_message_id(clue);
    if (!message)
        message = arena_printf(inquiry->arena, " t=%lld", (long long)clue->signed_at);
    count.key = hash(inquiry->arena, clue->identifier.text, message,
                     recipient ? recipient : inquiry->input.recipient);
    count.by = recipient && recipient[0] ? hash(inquiry->arena, "", "", recipient) : NULL;
    count.refusal = kind_refusal(&inquiry->input, report);
    if (!count.refusal)
        count.refusal = proof_refusal(inquiry, &count);
    if (!count.refusal && !recipient)
        count.refusal = "the log shows that this message went to other recipients";
    return count;
}
