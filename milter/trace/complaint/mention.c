#include "trace/complaint/mention.h"

#include "mail/domain.h"
#include "util/base64.h"

#include <stdio.h>

enum {
    OUR_TOKEN_LENGTH = 16
};

static bool is_our_token(const char *token)
{
    return !token[0] || strlen(token) == OUR_TOKEN_LENGTH;
}

static bool read_ours(struct span text, struct identifier *identifier)
{
    struct error error;
    return identifier_read(text, identifier, &error) && identifier->text[0] &&
           is_our_token(identifier->domain_token) && is_our_token(identifier->local_token);
}

/* The identifier at the start of the text, without any quote before it or full stop after it. */
static struct span leading_name(struct span text)
{
    text = span_skip(text, span_starts(text, "\""));
    size_t len = 0;
    while (len < text.len && (base64url_is_char(text.p[len]) || text.p[len] == '.'))
        len++;
    return (struct span){text.p, len - (len && text.p[len - 1] == '.')};
}

bool mention_read_feedback_id(struct span value, struct clue *clue)
{
    struct span local;
    struct span domain;
    char text[IDENTIFIER_SIZE];
    value = span_trim(value);
    if (value.len >= sizeof text || !span_cut(&value, ':', &local))
        return false;
    span_cut(&value, ':', &domain);
    snprintf(text, sizeof text, "%.*s%s%.*s", SPAN_ARG(domain), local.len ? "." : "",
             SPAN_ARG(local));
    return read_ours(span_of(text), &clue->identifier);
}

static struct span without_quotes(struct span text)
{
    text = span_trim(text);
    while (text.len && strchr("\"'<", text.p[0]))
        text = span_skip(text, 1);
    while (text.len && strchr("\"'>;,.", text.p[text.len - 1]))
        text.len--;
    return text;
}

static bool read_tags(struct inquiry *inquiry, struct span text)
{
    struct clue clue = {.source = SOURCE_TYPED, .proof = PROOF_NONE};
    bool any = false;
    for (; text.len; text = span_skip(text, 1)) {
        if (span_starts_nocase(text, "rfid=") &&
            read_ours(leading_name(span_trim(span_skip(text, strlen("rfid=")))),
                      &clue.identifier)) {
            clue.either = !clue.identifier.local_token[0];
            inquiry_add(inquiry, &clue);
            any = true;
        }
    }
    return any;
}

bool mention_read_typed(struct inquiry *inquiry, struct span text)
{
    struct clue clue = {.source = SOURCE_TYPED, .proof = PROOF_NONE};
    if (read_tags(inquiry, text))
        return true;
    text = without_quotes(text);
    if (span_starts_nocase(text, "Feedback-ID:"))
        text = span_skip(text, strlen("Feedback-ID:"));

    struct span after_signer = text;
    struct span signer;
    bool has_signer = span_cut(&after_signer, '/', &signer) && signer.len &&
                      memchr(signer.p, '.', signer.len) &&
                      domain_normalize(inquiry->arena, signer, NULL);
    if (read_ours(text, &clue.identifier) ||
        (has_signer && read_ours(after_signer, &clue.identifier)))
        clue.either = !clue.identifier.local_token[0];
    else if (!mention_read_feedback_id(text, &clue))
        return false;
    inquiry_add(inquiry, &clue);
    return true;
}

static struct span take_word(struct span *text)
{
    while (text->len && ascii_is_fws(text->p[0]))
        *text = span_skip(*text, 1);
    struct span word = {text->p, 0};
    while (word.len < text->len && !ascii_is_fws(text->p[word.len]))
        word.len++;
    *text = span_skip(*text, word.len);
    return word;
}

static const char *reply_signer(struct arena *arena, struct span rest)
{
    if (!span_is(take_word(&rest), "signed") || !span_is(take_word(&rest), "by"))
        return NULL;
    return domain_normalize(arena, take_word(&rest), NULL);
}

void mention_read_replies(struct inquiry *inquiry, struct span text)
{
    struct clue clue = {.source = SOURCE_REPLY, .proof = PROOF_NONE};
    struct span previous = {0};
    for (struct span word; (word = take_word(&text)).len; previous = word) {
        if (!span_is(previous, "flow") || !span_starts(word, "rfid=") ||
            !read_ours(leading_name(span_skip(word, strlen("rfid="))), &clue.identifier))
            continue;
        const char *signer = reply_signer(inquiry->arena, text);
        if (signer && inquiry->config->domain && !inquiry_is_our_domain(inquiry, signer))
            inquiry_remark(inquiry, &inquiry->ignored, "%s, which a reply says that %s signed",
                           clue.identifier.text, signer);
        else
            inquiry_add(inquiry, &clue);
    }
}
