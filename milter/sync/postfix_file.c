#include "sync/postfix_file.h"

bool postfix_next_line(struct postfix_lines *lines)
{
    buf_truncate(&lines->text, 0);
    while (lines->rest.len) {
        struct span rest = lines->rest;
        struct span line;
        span_cut(&rest, '\n', &line);
        struct span words = span_trim(line);
        bool counts = words.len && words.p[0] != '#';
        if (counts && lines->text.len && !ascii_is_wsp(line.p[0]))
            break;
        lines->rest = rest;
        lines->count++;
        if (!counts)
            continue;
        if (lines->text.len)
            buf_addc(&lines->text, ' ');
        else
            lines->number = lines->count;
        buf_add_span(&lines->text, words);
    }
    return lines->text.len && !lines->text.failed;
}

static bool is_gap(char c)
{
    return ascii_is_fws(c) || c == ',';
}

struct span postfix_take_item(struct span *list)
{
    size_t len = 0;
    while (list->len && is_gap(list->p[0]))
        *list = span_skip(*list, 1);
    for (bool quoted = false; len < list->len && (quoted || !is_gap(list->p[len])); len++)
        quoted ^= list->p[len] == '"';
    struct span item = {list->p, len};
    *list = span_skip(*list, len);
    return item;
}

const char *postfix_parameter(struct arena *arena, struct span text, const char *name)
{
    struct postfix_lines lines = {.rest = text};
    const char *found = NULL;
    while (postfix_next_line(&lines)) {
        struct span value = buf_span(&lines.text);
        struct span key;
        if (span_cut(&value, '=', &key) && span_is(span_trim(key), name))
            found = arena_copy(arena, span_trim(value));
    }
    arena->failed |= lines.text.failed;
    buf_wipe(&lines.text);
    return found;
}
