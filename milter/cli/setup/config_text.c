#include "cli/setup/config_text.h"

#include "util/text.h"

const char *config_quote(struct arena *arena, const char *text)
{
    struct buf quoted = {0};
    buf_addc(&quoted, '"');
    text_add_printable(&quoted, span_of(text), "\"\\");
    buf_addc(&quoted, '"');
    const char *copy = arena_take(arena, &quoted);
    return copy ? copy : "";
}

const char *config_list(struct arena *arena, const struct strings *list)
{
    struct buf text = {0};
    buf_addc(&text, '[');
    for (size_t i = 0; i < list->count; i++)
        buf_addf(&text, "%s %s", i ? "," : "", config_quote(arena, list->items[i]));
    buf_adds(&text, " ]");
    const char *copy = arena_take(arena, &text);
    return copy ? copy : "";
}

const char *shell_quote(struct arena *arena, const char *word)
{
    struct buf quoted = {0};
    bool plain = true;
    buf_addc(&quoted, '\'');
    for (const char *c = word; *c; c++) {
        plain &= ascii_is_alnum(*c) || strchr("/._-:=,", *c);
        buf_add(&quoted, *c == '\'' ? "'\\''" : c, *c == '\'' ? 4 : 1);
    }
    buf_addc(&quoted, '\'');
    const char *copy = arena_take(arena, &quoted);
    return plain || !copy ? word : copy;
}
