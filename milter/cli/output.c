#include "cli/output.h"

#include "util/text.h"

#include <stdio.h>

const char *cli_printable(struct cli *cli, const char *text)
{
    struct buf printable = {0};
    text_add_printable(&printable, span_of(text), "");
    const char *copy = arena_take(&cli->arena, &printable);
    return copy ? copy : "?";
}

void cli_print_each(struct cli *cli, const char *label, const struct strings *lines)
{
    for (size_t i = 0; i < lines->count; i++)
        printf("%s%s\n", label, cli_printable(cli, lines->items[i]));
}

json_t *json_printable(struct span text)
{
    struct buf printable = {0};
    text_add_printable(&printable, text, "");
    json_t *value = printable.failed ? NULL : json_string(buf_str(&printable));
    buf_free(&printable);
    return value;
}

json_t *json_text(const char *text)
{
    if (!text)
        return json_null();
    return utf8_is_valid(span_of(text)) ? json_string(text) : json_printable(span_of(text));
}

json_t *json_name(const char *text)
{
    return json_text(text && text[0] ? text : NULL);
}

json_t *json_texts(const struct strings *list)
{
    json_t *array = json_array();
    for (size_t i = 0; i < list->count; i++)
        json_array_append_new(array, json_text(list->items[i]));
    return array;
}

int cli_print_json(const struct cli *cli, json_t *value, int code)
{
    if (!value)
        return cli_fail(cli, EX_OSERR, "out of memory");
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(6));
    putchar('\n');
    json_decref(value);
    return code;
}
