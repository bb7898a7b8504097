#include "config/value_text.h"

#include "mail/domain.h"
#include "mail/header.h"
#include "mail/smtp_path.h"
#include "policy/target.h"
#include "util/text.h"

int value_choice(const struct setting *setting, const char *text, struct error *error)
{
    struct buf offered = {0};
    for (int i = 0; setting->choices[i]; i++)
        if (setting->choices[i][0] && span_is_nocase(span_of(text), setting->choices[i]))
            return i;
    for (int i = 0; setting->choices[i]; i++)
        if (setting->choices[i][0])
            buf_addf(&offered, "%s\"%s\"",
                     !offered.len              ? ""
                     : setting->choices[i + 1] ? ", "
                                               : " or ",
                     setting->choices[i]);
    error_set(error, "\"%s\" is not %s", text, buf_str(&offered));
    buf_free(&offered);
    return -1;
}

static const char *lower_copy(struct arena *arena, const char *text)
{
    struct buf lower = {0};
    buf_add_lower(&lower, span_of(text));
    return arena_take(arena, &lower);
}

static bool is_word(const char *text, const char *punctuation)
{
    return !text[0] || span_is_word(span_of(text), punctuation);
}

static bool is_server(const char *text)
{
    struct span port = span_of(text);
    struct span address;
    struct ip ip;
    uint64_t number;
    return (!span_cut(&port, '@', &address) ||
            (span_to_number(port, UINT16_MAX, &number) && number)) &&
           ip_parse(address, &ip);
}

static const char *read_forward(struct arena *arena, const char *text)
{
    struct address address;
    if (!smtp_path_split(arena, span_of(text), &address) || !address.domain ||
        strpbrk(address.local, "*<,@"))
        return NULL;
    struct buf key = {0};
    buf_add_lower(&key, span_of(address.local));
    buf_addf(&key, "@%s", address.domain);
    return arena_take(arena, &key);
}

/* Fit for a header field of any message, so in ASCII and without quotes. */
static const char *read_address(struct arena *arena, const char *text)
{
    struct address address;
    if (!address_parse(arena, span_of(text), &address, NULL) ||
        !span_is_ascii(span_of(address.local)) || !lexer_is_dot_atom(span_of(address.local)))
        return NULL;
    return arena_printf(arena, "%s@%s", address.local, address.domain);
}

/* In the spelling of the log. */
static const char *read_flow_name(struct arena *arena, const char *text)
{
    if (text[0] == '@' || strpbrk(text, "*<>, ") || !utf8_is_valid(span_of(text)))
        return NULL;
    if (target_is_our_identifier(text))
        return arena_strdup(arena, text);
    const char *domain = domain_normalize(arena, span_of(text), NULL);
    return domain ? domain : login_normalize(arena, text, NULL);
}

static const char *expected(const char *value, const char *text, const char *what,
                            struct error *error)
{
    if (!value)
        error_set(error, "\"%s\" is not %s", text, what);
    return value;
}

static const char *read_domain(struct arena *arena, const char *text, const char *what,
                               struct error *error)
{
    const char *domain = domain_normalize(arena, span_of(text), NULL);
    if (!domain && (span_starts(span_of(text), "*.") || text[0] == '.'))
        what = "a domain name; write it without a wildcard or leading dot";
    return expected(domain, text, what, error);
}

static const char *read_login(struct arena *arena, const char *text, struct error *error)
{
    if (text[0] != '*' || (text[1] && text[1] != '@'))
        return login_normalize(arena, text, NULL);
    error_set(error,
              "\"%s\" would match nobody, as a login is no pattern. To give every login every key, "
              "set key_access = { logins = \"any\"; }; a realm's logins need no entry",
              text);
    return NULL;
}

/* The error does not repeat the text. */
static bool check_no_password(const char *url, struct error *error)
{
    const char *user = strstr(url, "://");
    const char *at = user ? strrchr(user, '@') : NULL;
    if (strstr(url, "password=") || (at && memchr(user + 1, ':', (size_t)(at - user - 1))))
        return error_set(error, "the daemon reads this file, so the password must not stand in "
                                "it; put it in a file of root's, and name that in password_file");
    return true;
}

const char *value_text_read(struct arena *arena, const char *directory,
                            const struct setting *setting, const char *text, struct error *error)
{
    size_t len = strlen(text);
    int choice;
    if (!len && setting->type != TYPE_ANY_TEXT) {
        error_set(error, "it is empty; give a value, or leave the setting out");
        return NULL;
    }
    switch (setting->type) {
    case TYPE_PATH:
        return text[0] == '/' ? arena_strdup(arena, text)
                              : arena_printf(arena, "%s/%s", directory, text);
    case TYPE_DOMAIN:
        return read_domain(arena, text, "a domain name", error);
    case TYPE_SELECTOR:
        return read_domain(arena, text, "a selector: letters, digits, hyphens and dots", error);
    case TYPE_LOGIN:
        return read_login(arena, text, error);
    case TYPE_ADDRESS:
        return expected(read_address(arena, text), text, "an address like fbl@relay.example",
                        error);
    case TYPE_FORWARD:
        return expected(read_forward(arena, text), text, "an address or @DOMAIN", error);
    case TYPE_ADDRESS_PATTERN:
        return expected(signing_rule_pattern(arena, text), text,
                        "an address, or a pattern like *@DOMAIN or *@*.DOMAIN", error);
    case TYPE_LIST_ID:
        return expected(strchr(text, '@') ? NULL : address_list_id(arena, span_of(text)), text,
                        "a list id like news.customer.example", error);
    case TYPE_FIELD_NAME:
        return expected(header_name_is_valid(span_of(text)) && len < 100 && !strpbrk(text, ";,*")
                            ? lower_copy(arena, text)
                            : NULL,
                        text, "one header field's name", error);
    case TYPE_METHOD:
        return expected(
            is_word(text, "-") && strcasecmp(text, "relay") != 0 ? lower_copy(arena, text) : NULL,
            text, "a method that another milter reports, like spf", error);
    case TYPE_SERVER:
        return expected(is_server(text) ? arena_strdup(arena, text) : NULL, text,
                        "an IP address, or ADDRESS@PORT", error);
    case TYPE_SENDER_ID:
        return expected(len >= 5 && len <= 15 && is_word(text, "-_.") ? arena_strdup(arena, text)
                                                                      : NULL,
                        text, "5 to 15 letters, digits, hyphens, underscores or dots", error);
    case TYPE_FLOW_NAME:
        return expected(read_flow_name(arena, text), text,
                        "one login, Unix user, customer's domain or identifier, in UTF-8", error);
    case TYPE_CONTACT:
        return expected(text[0] == '/' || (text[0] != '-' && is_word(text, "@.-_+="))
                            ? arena_strdup(arena, text)
                            : NULL,
                        text, "one plain address, or the full path of a program", error);
    case TYPE_DATABASE:
        return check_no_password(text, error) ? arena_strdup(arena, text) : NULL;
    case TYPE_WORD:
        choice = value_choice(setting, text, error);
        return choice < 0 ? NULL : setting->choices[choice];
    case TYPE_REDIS:
        return limiter_check_url(text, error) ? arena_strdup(arena, text) : NULL;
    default:
        return arena_strdup(arena, text);
    }
}
