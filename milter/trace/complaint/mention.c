#include "trace/complaint/mention.h"

#include "mail/domain.h"
#include "util/base64.h"

#include <stdio.h>

enum {
    OUR_TOKEN_LENGTH = 16,
    GLUED_MAX = 64, /* a word in which a token may stand between dashes */
    WORDS_MAX = 500000,
    MENTIONS_MAX = 20,
    QUEUE_ID_MIN = 5,
    QUEUE_ID_MAX = 31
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
    while (len < text.len && len < IDENTIFIER_SIZE &&
           (base64url_is_char(text.p[len]) || text.p[len] == '.'))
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

static struct span without_label(struct span text, const char *label)
{
    return span_starts_nocase(text, label) ? without_quotes(span_skip(text, strlen(label))) : text;
}

/* Not an ordinary word, which is more likely the name of a file that does not exist. */
static bool is_queue_id(struct span text)
{
    bool has_digit = false, has_lower = false;
    for (size_t i = 0; i < text.len; i++) {
        if (!ascii_is_alnum(text.p[i]))
            return false;
        has_digit |= ascii_is_digit(text.p[i]);
        has_lower |= text.p[i] >= 'a';
    }
    return text.len >= QUEUE_ID_MIN && text.len <= QUEUE_ID_MAX && (has_digit || !has_lower);
}

static bool read_mail_name(struct inquiry *inquiry, struct span text)
{
    bool bracketed = span_contains(text, "<") && span_contains(text, ">");
    text = without_label(without_label(without_quotes(text), "Message-ID:"), "message-id=");
    text = without_label(without_label(text, "msgid="), "queued as ");
    text.len -= text.len && strchr(":*!", text.p[text.len - 1]); /* of the log, and of mailq */
    for (size_t i = 0; i < text.len; i++)
        if (ascii_is_fws(text.p[i]))
            return false;
    if (!text.len || !(bracketed || span_contains(text, "@") || is_queue_id(text)))
        return false;
    inquiry->mail_name = arena_copy(inquiry->arena, text);
    sent_want(&inquiry->sent, inquiry->mail_name, true);
    return true;
}

bool mention_read_typed(struct inquiry *inquiry, struct span text)
{
    struct clue clue = {.source = SOURCE_TYPED, .proof = PROOF_NONE};
    if (read_tags(inquiry, text))
        return true;
    /* A long queue id of Postfix has the shape of a token. */
    bool names_mail = read_mail_name(inquiry, text);
    text = without_label(without_label(without_quotes(text), "Feedback-ID:"), "CFBL-Feedback-ID:");

    struct span after_signer = text;
    struct span signer;
    bool has_signer = span_cut(&after_signer, '/', &signer) && signer.len &&
                      memchr(signer.p, '.', signer.len) &&
                      domain_normalize(inquiry->arena, signer, NULL);
    if (read_ours(text, &clue.identifier) ||
        (has_signer && read_ours(after_signer, &clue.identifier)))
        clue.either = !clue.identifier.local_token[0];
    else if (!mention_read_feedback_id(text, &clue))
        return names_mail;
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

static void read_replies(struct inquiry *inquiry, struct span text)
{
    struct clue clue = {.source = SOURCE_REPLY, .proof = PROOF_NONE};
    struct span previous = {0};
    for (struct span word; (word = take_word(&text)).len; previous = word) {
        if (!span_is(previous, "flow") || !span_starts(word, "rfid=") ||
            !read_ours(leading_name(span_skip(word, strlen("rfid="))), &clue.identifier))
            continue;
        const char *signer = reply_signer(inquiry->arena, text);
        if (signer && inquiry->config->domain && !inquiry_is_our_domain(inquiry, signer)) {
            inquiry_remark(inquiry, &inquiry->ignored, "%s, which a reply says that %s signed",
                           clue.identifier.text, signer);
            mention_forget(inquiry, &clue.identifier);
        } else {
            inquiry_add(inquiry, &clue);
        }
    }
}

/* The values in inquiry->words. */
static char present, forgotten;

static struct span lower_case(char word[OUR_TOKEN_LENGTH], struct span first, struct span second)
{
    for (size_t i = 0; i < OUR_TOKEN_LENGTH; i++)
        word[i] = ascii_lower(*(i < first.len ? &first.p[i] : &second.p[i - first.len]));
    return (struct span){word, OUR_TOKEN_LENGTH};
}

/* The two have a token's length together. */
static void put_word(struct inquiry *inquiry, struct span first, struct span second, char *state)
{
    char room[OUR_TOKEN_LENGTH];
    struct span word = lower_case(room, first, second);
    if (state == &present && map_get(&inquiry->words, word))
        return;
    if (state == &present && inquiry->words.count >= WORDS_MAX) {
        inquiry_remark(inquiry, &inquiry->notes,
                       "Only the first %d words that look like a token were compared.", WORDS_MAX);
        return;
    }
    word.p = arena_copy(inquiry->arena, word);
    if (!word.p || !map_put(&inquiry->words, word, state))
        inquiry->arena->failed = true;
}

static void add_words_in(struct inquiry *inquiry, struct span run)
{
    for (size_t at = 0; run.len <= GLUED_MAX && at + OUR_TOKEN_LENGTH <= run.len; at++) {
        size_t end = at + OUR_TOKEN_LENGTH;
        if ((!at || !ascii_is_alnum(run.p[at - 1])) &&
            (end == run.len || !ascii_is_alnum(run.p[end])))
            put_word(inquiry, (struct span){run.p + at, OUR_TOKEN_LENGTH}, run, &present);
    }
}

static void read_words(struct inquiry *inquiry, struct span text)
{
    struct span previous = {0};
    for (size_t at = 0; at < text.len; at++) {
        struct span run = {text.p + at, 0};
        while (at + run.len < text.len && base64url_is_char(run.p[run.len]))
            run.len++;
        if (!run.len)
            continue;
        add_words_in(inquiry, run);
        if (previous.len + run.len == OUR_TOKEN_LENGTH && previous.len)
            put_word(inquiry, previous, run, &present);
        previous = run;
        at += run.len;
    }
}

void mention_read_text(struct inquiry *inquiry, struct span text)
{
    read_words(inquiry, text);
    if (span_contains(text, "rfid="))
        read_replies(inquiry, text);
    for (struct span before;
         inquiry->mentioned.count < MENTIONS_MAX && span_cut_at(&text, "rfid=", &before);) {
        struct identifier identifier;
        if (read_ours(leading_name(text), &identifier) &&
            !strings_contain(&inquiry->mentioned, identifier.text))
            strings_add(&inquiry->mentioned, inquiry->arena,
                        arena_strdup(inquiry->arena, identifier.text));
    }
}

bool mention_has(const struct inquiry *inquiry, const char *token)
{
    char room[OUR_TOKEN_LENGTH];
    struct span word = span_of(token);
    return word.len == OUR_TOKEN_LENGTH &&
           map_get(&inquiry->words, lower_case(room, word, word)) == &present;
}

void mention_forget(struct inquiry *inquiry, const struct identifier *identifier)
{
    const struct span tokens[] = {span_of(identifier->domain_token),
                                  span_of(identifier->local_token)};
    for (size_t i = 0; i < ARRAY_LEN(tokens); i++)
        if (tokens[i].len == OUR_TOKEN_LENGTH)
            put_word(inquiry, tokens[i], tokens[i], &forgotten);
}

void mention_add_clues(struct inquiry *inquiry)
{
    for (size_t i = 0; i < inquiry->mentioned.count; i++) {
        struct clue clue = {.source = SOURCE_TEXT, .proof = PROOF_NONE};
        read_ours(span_of(inquiry->mentioned.items[i]), &clue.identifier);
        clue.either = !clue.identifier.local_token[0];
        if (mention_has(inquiry,
                        clue.either ? clue.identifier.domain_token : clue.identifier.local_token))
            inquiry_add(inquiry, &clue);
    }
}
