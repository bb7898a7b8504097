#include "mail/lexer.h"

bool lexer_fail(struct lexer *lexer, const char *problem)
{
    if (!lexer->problem)
        lexer->problem = problem;
    span_take(&lexer->rest, lexer->rest.len);
    return false;
}

struct lexer lexer_start(struct span text)
{
    text = span_trim(text);
    struct lexer lexer = {.rest = text};
    /* Trimming leaves no line end in the last place, so the byte after one can be read. */
    for (size_t i = 0; i < text.len && !lexer.problem; i++) {
        char c = text.p[i];
        if (c == '\0')
            lexer_fail(&lexer, "it holds a NUL byte");
        else if ((c == '\r' && text.p[i + 1] != '\n') ||
                 (c == '\n' && !ascii_is_wsp(text.p[i + 1])))
            lexer_fail(&lexer, "it holds a line end that is no fold");
    }
    return lexer;
}

static void skip_comment(struct lexer *lexer)
{
    struct span text = lexer->rest;
    size_t depth = 0;
    for (size_t i = 0; i < text.len; i++) {
        if (text.p[i] == '\\') {
            i++;
        } else if (text.p[i] == '(' && ++depth > COMMENT_DEPTH_MAX) {
            lexer_fail(lexer, "comments are nested too deeply");
            return;
        } else if (text.p[i] == ')' && --depth == 0) {
            if (!lexer->comment.p)
                lexer->comment = (struct span){text.p + 1, i - 1};
            span_take(&lexer->rest, i + 1);
            return;
        }
    }
    lexer_fail(lexer, "a comment is not closed");
}

char lexer_skip(struct lexer *lexer)
{
    for (;;) {
        lexer_run(lexer, ascii_is_fws);
        if (lexer_peek(lexer) != '(')
            return lexer_peek(lexer);
        skip_comment(lexer);
    }
}

bool lexer_take(struct lexer *lexer, char c)
{
    lexer_skip(lexer);
    return span_take_char(&lexer->rest, c);
}

struct span lexer_run(struct lexer *lexer, bool (*accept)(char c))
{
    size_t len = 0;
    while (len < lexer->rest.len && accept(lexer->rest.p[len]))
        len++;
    return span_take(&lexer->rest, len);
}

struct span lexer_quoted(struct lexer *lexer)
{
    struct span text = lexer->rest;
    for (size_t i = 1; i < text.len; i++) {
        if (text.p[i] == '\\') {
            i++;
        } else if (text.p[i] == '"') {
            span_take(&lexer->rest, i + 1);
            return (struct span){text.p + 1, i - 1};
        }
    }
    lexer_fail(lexer, "a quoted string is not closed");
    return (struct span){0};
}

void lexer_unquote(struct buf *out, struct span inside)
{
    for (size_t i = 0; i < inside.len; i++) {
        if (inside.p[i] == '\\' && i + 1 < inside.len)
            i++;
        if (inside.p[i] != '\r' && inside.p[i] != '\n')
            buf_addc(out, inside.p[i]);
    }
}

bool lexer_is_atext(char c)
{
    return ascii_is_alnum(c) || (unsigned char)c > 127 || (c && strchr("!#$%&'*+-/=?^_`{|}~", c));
}

bool lexer_is_dot_atom(struct span text)
{
    char previous = '.';
    for (size_t i = 0; i < text.len; previous = text.p[i++])
        if (text.p[i] == '.' ? previous == '.' : !lexer_is_atext(text.p[i]))
            return false;
    return previous != '.';
}
