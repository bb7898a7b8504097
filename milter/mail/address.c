#include "mail/address.h"

#include "mail/domain.h"

struct parser {
    struct lexer lexer;
    struct arena *arena;
    struct buf text;    /* the local part or domain that is being read */
    struct error cause; /* why a domain was refused */
};

static bool is_atext_or_dot(char c)
{
    return c == '.' || lexer_is_atext(c);
}

static bool is_bracket_text(char c)
{
    return is_atext_or_dot(c) || ascii_is_fws(c);
}

/* Skips what could be a display name and returns the byte after it. "[Team] Ann" is no phrase,
 * but it is common, and harmless while the brackets hide no special character. */
static char skip_phrase(struct lexer *lexer)
{
    for (;;) {
        char c = lexer_skip(lexer);
        if (c == '"') {
            lexer_quoted(lexer);
        } else if (lexer_take(lexer, '[')) {
            lexer_run(lexer, is_bracket_text);
            if (lexer_peek(lexer) != ']' || !lexer_take(lexer, ']'))
                lexer_fail(lexer, "a display name with special characters needs quotes");
        } else if (lexer_run(lexer, is_atext_or_dot).len == 0) {
            return c;
        }
    }
}

static void add_quoted(struct buf *out, struct span inside)
{
    buf_addc(out, '"');
    for (size_t i = 0; i < inside.len; i++)
        if (inside.p[i] != '\r' && inside.p[i] != '\n')
            buf_addc(out, inside.p[i]);
    buf_addc(out, '"');
}

/* Words and dots, with comments anywhere between them (RFC 5322 section 4.4). Stray dots are
 * kept: some providers have issued such local parts, and a domain is checked afterwards. */
static struct span read_dotted(struct parser *parser)
{
    struct lexer *lexer = &parser->lexer;
    buf_truncate(&parser->text, 0);
    for (;;) {
        if (lexer_skip(lexer) == '"')
            add_quoted(&parser->text, lexer_quoted(lexer));
        else
            buf_add_span(&parser->text, lexer_run(lexer, lexer_is_atext));
        if (!lexer_take(lexer, '.'))
            break;
        buf_addc(&parser->text, '.');
    }
    parser->arena->failed |= parser->text.failed;
    if (parser->text.failed)
        lexer_fail(lexer, "out of memory");
    return buf_span(&parser->text);
}

static const char *read_domain(struct parser *parser)
{
    if (lexer_skip(&parser->lexer) == '[')
        lexer_fail(&parser->lexer, "an address literal is no domain");
    struct span text = read_dotted(parser);
    if (parser->lexer.problem)
        return NULL;
    const char *domain = domain_normalize(parser->arena, text, &parser->cause);
    if (!domain)
        lexer_fail(&parser->lexer, parser->cause.text);
    return domain;
}

/* Some mail readers decode these even in a local part, and then show another address. */
static bool has_encoded_word(struct span text)
{
    struct span before;
    return span_cut_at(&text, "=?", &before) && span_contains(text, "?=");
}

static bool read_addr_spec(struct parser *parser, struct address *address)
{
    struct lexer *lexer = &parser->lexer;
    address->local = arena_copy(parser->arena, read_dotted(parser));
    if (!address->local)
        return lexer_fail(lexer, "out of memory");
    if (!lexer_take(lexer, '@'))
        return lexer_fail(lexer, skip_phrase(lexer) == '@'
                                     ? "an address after a name needs angle brackets"
                                     : "an address has no @domain");
    if (!address->local[0])
        return lexer_fail(lexer, "an address has nothing before its @");
    if (has_encoded_word(span_of(address->local)))
        return lexer_fail(lexer, "a local part holds an encoded word");
    address->domain = read_domain(parser);
    return address->domain != NULL;
}

static void skip_route(struct parser *parser)
{
    struct lexer *lexer = &parser->lexer;
    if (lexer_skip(lexer) != '@' && lexer_peek(lexer) != ',')
        return;
    do {
        if (lexer_take(lexer, '@'))
            read_domain(parser);
    } while (lexer_take(lexer, ','));
    if (!lexer_take(lexer, ':'))
        lexer_fail(lexer, "an address has nothing before its @");
}

/* After the opening bracket. */
static bool read_angle_addr(struct parser *parser, struct address *address)
{
    skip_route(parser);
    return read_addr_spec(parser, address) &&
           (lexer_take(&parser->lexer, '>') ||
            lexer_fail(&parser->lexer, "an address does not end at its closing angle bracket"));
}

/* "Smith, Ann" without its quotes. A reader that splits at the comma finds a mailbox "Smith", which
 * is harmless while nothing in it could be shown as an address with a domain. */
static void skip_display_name(struct lexer *lexer)
{
    const char *start = lexer->rest.p;
    while (skip_phrase(lexer) == ',') {
        struct span words = {start, (size_t)(lexer->rest.p - start)};
        if (memchr(words.p, '@', words.len) || has_encoded_word(words))
            return;
        lexer_take(lexer, ',');
        start = lexer->rest.p;
    }
}

static bool read_mailbox(struct parser *parser, struct address *address)
{
    struct lexer *lexer = &parser->lexer;
    struct lexer start = *lexer;
    skip_display_name(lexer);
    if (lexer_take(lexer, '<'))
        return read_angle_addr(parser, address);
    if (lexer->problem)
        return false;
    *lexer = start;
    if (!read_addr_spec(parser, address))
        return false;
    if (!lexer_take(lexer, '<'))
        return true;

    /* An unquoted address as the display name: readers differ on which of the two counts. */
    const char *shown = address->domain;
    return read_angle_addr(parser, address) &&
           (strcmp(shown, address->domain) == 0 ||
            lexer_fail(lexer, "the display name is an unquoted address in another domain"));
}

static bool take_group_name(struct lexer *lexer)
{
    struct lexer ahead = *lexer;
    skip_phrase(&ahead);
    if (!lexer_take(&ahead, ':'))
        return false;
    *lexer = ahead;
    return true;
}

static void add_mailbox(struct parser *parser, struct address_list *list)
{
    struct address *added = ARENA_PUSH(parser->arena, list->items, list->count);
    if (added)
        read_mailbox(parser, added);
    else
        lexer_fail(&parser->lexer, "out of memory");
}

/* Stops at the first byte that does not fit. A last semicolon that is missing or spare changes no
 * address, so both pass. */
static void read_list(struct parser *parser, struct address_list *list)
{
    struct lexer *lexer = &parser->lexer;
    bool in_group = false;
    do {
        in_group = in_group || take_group_name(lexer);
        char c = lexer_skip(lexer);
        if (c && c != ',' && c != ';')
            add_mailbox(parser, list);
        if (lexer_take(lexer, ';')) {
            if (!in_group)
                return;
            in_group = false;
        }
    } while (lexer_take(lexer, ','));
}

/* Not an initializer, which would clear all of `cause` for every message. */
static void start(struct parser *parser, struct arena *arena, struct span text)
{
    parser->lexer = lexer_start(text);
    parser->arena = arena;
    parser->text = (struct buf){0};
    if (!lexer_skip(&parser->lexer))
        lexer_fail(&parser->lexer, "there is no address");
}

static bool finish(struct parser *parser, struct error *error)
{
    if (lexer_skip(&parser->lexer))
        lexer_fail(&parser->lexer, "unexpected text follows an address");
    buf_free(&parser->text);
    if (parser->lexer.problem && error)
        error_set(error, "%s", parser->lexer.problem);
    return !parser->lexer.problem;
}

bool address_parse(struct arena *arena, struct span text, struct address *address,
                   struct error *error)
{
    struct parser parser;
    start(&parser, arena, text);
    read_mailbox(&parser, address);
    if (finish(&parser, error))
        return true;
    *address = (struct address){0};
    return false;
}

bool address_parse_list(struct arena *arena, struct span value, struct address_list *list,
                        struct error *error)
{
    struct parser parser;
    *list = (struct address_list){0};
    start(&parser, arena, value);
    read_list(&parser, list);
    if (finish(&parser, error))
        return true;
    *list = (struct address_list){0};
    return false;
}

static bool is_list_name_text(char c)
{
    return c != '<' && c != '"' && c != '(';
}

const char *address_list_id(struct arena *arena, struct span value)
{
    enum {
        LIST_ID_MAX = 255 /* RFC 2919 section 2 */
    };
    struct lexer lexer = lexer_start(value);
    struct lexer bare = lexer;
    /* List managers copy a list's description here with little care for quoting. */
    for (char c; (c = lexer_skip(&lexer)) && c != '<';) {
        if (c == '"')
            lexer_quoted(&lexer);
        else
            lexer_run(&lexer, is_list_name_text);
    }
    bool bracketed = lexer_take(&lexer, '<');
    if (!bracketed)
        lexer = bare;
    lexer_skip(&lexer);
    struct span id = lexer_run(&lexer, is_atext_or_dot);
    if ((bracketed && !lexer_take(&lexer, '>')) || lexer_skip(&lexer) || lexer.problem ||
        id.len > LIST_ID_MAX || !lexer_is_dot_atom(id))
        return NULL;
    struct buf lower = {0};
    buf_add_lower(&lower, id);
    return arena_take(arena, &lower);
}
