#include "cli/check/sendmail_cf.h"

static void end_line(struct sendmail_cf *cf, struct buf *line)
{
    const char *text = arena_take(cf->arena, line);
    if (text && text[0] && text[0] != '#')
        strings_add(&cf->lines, cf->arena, text);
}

struct sendmail_cf sendmail_cf_parse(struct arena *arena, struct span text)
{
    struct sendmail_cf cf = {.arena = arena};
    struct buf line = {0};
    for (struct span part; text.len;) {
        span_cut(&text, '\n', &part);
        if (part.len && ascii_is_wsp(part.p[0]))
            buf_addc(&line, ' ');
        else
            end_line(&cf, &line);
        buf_add_span(&line, span_trim(part));
    }
    end_line(&cf, &line);
    return cf;
}

struct strings sendmail_cf_lines(const struct sendmail_cf *cf, const char *start)
{
    struct strings found = {0};
    for (size_t i = 0; i < cf->lines.count; i++)
        if (span_starts(span_of(cf->lines.items[i]), start))
            strings_add(&found, cf->arena, cf->lines.items[i] + strlen(start));
    return found;
}

struct strings sendmail_cf_options(const struct sendmail_cf *cf, const char *name)
{
    struct strings lines = sendmail_cf_lines(cf, "O ");
    struct strings values = {0};
    for (size_t i = 0; i < lines.count; i++) {
        struct span value = span_of(lines.items[i]);
        struct span option;
        span_cut(&value, '=', &option);
        if (span_is_nocase(span_trim(option), name))
            strings_add(&values, cf->arena, arena_copy(cf->arena, span_trim(value)));
    }
    return values;
}

const char *sendmail_cf_option(const struct sendmail_cf *cf, const char *name, const char *fallback)
{
    struct strings values = sendmail_cf_options(cf, name);
    return values.count ? values.items[values.count - 1] : fallback;
}

struct strings sendmail_cf_split(struct arena *arena, const char *list, char separator)
{
    struct strings items = {0};
    for (struct span rest = span_of(list), item; rest.len;) {
        span_cut(&rest, separator, &item);
        if (span_trim(item).len)
            strings_add(&items, arena, arena_copy(arena, span_trim(item)));
    }
    return items;
}

const char *sendmail_cf_field(struct arena *arena, const char *definition, char letter)
{
    struct strings fields = sendmail_cf_split(arena, definition, ',');
    for (size_t i = 0; i < fields.count; i++) {
        const char *equals = strchr(fields.items[i], '=');
        if (equals && fields.items[i][0] == letter)
            return equals + 1 + strspn(equals + 1, " \t");
    }
    return NULL;
}
