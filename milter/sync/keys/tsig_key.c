#include "sync/keys/tsig_key.h"

#include "mail/domain.h"
#include "util/base64.h"

struct parts {
    struct span name, algorithm, secret;
};

static bool is_gap(char c)
{
    return ascii_is_fws(c) || (c && strchr("\"'{};:", c));
}

/* Empty at the end. Base64 may start with "//", so that is a comment only before a space. */
static struct span take_word(struct span *text)
{
    struct span word = {0};
    while (text->len) {
        if (text->p[0] == '#' || span_starts(*text, "// "))
            span_cut(text, '\n', &word);
        else if (is_gap(text->p[0]) || span_starts(*text, "- "))
            *text = span_skip(*text, 1);
        else
            break;
    }
    for (word = (struct span){text->p, 0}; word.len < text->len && !is_gap(text->p[word.len]);)
        word.len++;
    *text = span_skip(*text, word.len);
    return word;
}

static struct parts find_parts(struct span text)
{
    struct parts parts = {0};
    for (struct span word;
         (!parts.secret.len || !parts.algorithm.len) && (word = take_word(&text)).len;) {
        if (span_starts_nocase(word, "hmac-")) {
            parts.algorithm = word;
            parts.name = take_word(&text);
            parts.secret = take_word(&text);
        } else if (span_is(word, "key") || span_is(word, "id")) {
            parts.name = take_word(&text);
            if (span_is(parts.name, "id"))
                parts.name = take_word(&text);
        } else if (span_is(word, "algorithm")) {
            parts.algorithm = take_word(&text);
        } else if (span_is(word, "secret")) {
            parts.secret = take_word(&text);
        }
    }
    return parts;
}

bool tsig_key_parse(struct arena *arena, struct span text, struct tsig_key *key,
                    struct error *error)
{
    static const char *const algorithms[][2] = {{"hmac-sha256", "hmac-sha256."},
                                                {"hmac-sha512", "hmac-sha512."},
                                                {"hmac-sha1", "hmac-sha1."},
                                                {"hmac-md5", "hmac-md5.sig-alg.reg.int."}};
    struct parts parts = find_parts(text);
    struct buf secret = {0};
    bool has_secret = parts.secret.len && base64_decode(&secret, parts.secret) && secret.len;
    buf_wipe(&secret);
    *key = (struct tsig_key){.name = domain_normalize(arena, parts.name, NULL),
                             .secret = arena_copy(arena, parts.secret)};
    for (size_t i = 0; i < ARRAY_LEN(algorithms); i++)
        if (span_is_nocase(parts.algorithm, algorithms[i][0]))
            key->algorithm = algorithms[i][1];
    if (!key->name || !key->secret || !has_secret)
        return error_set(error, "it holds no TSIG key; make one with `tsig-keygen NAME` or "
                                "`keymgr -t NAME`");
    return key->algorithm ||
           error_set(error, "its algorithm is not hmac-sha256, hmac-sha512, hmac-sha1 or hmac-md5");
}
