#include "util/strings.h"

#include <stdlib.h>

bool strings_add(struct strings *list, struct arena *arena, const char *text)
{
    const char **items = text ? arena_grow(arena, list->items, list->count, sizeof *items) : NULL;
    if (!items)
        return false;
    items[list->count++] = text;
    list->items = items;
    return true;
}

bool strings_contain(const struct strings *list, const char *text)
{
    for (size_t i = 0; text && i < list->count; i++)
        if (span_is_nocase(span_of(list->items[i]), text))
            return true;
    return false;
}

void strings_add_new(struct strings *list, struct arena *arena, const char *text)
{
    if (!strings_contain(list, text))
        strings_add(list, arena, text);
}

static int compare(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

void strings_sort(struct strings *list)
{
    size_t kept = 0;
    if (list->count)
        qsort(list->items, list->count, sizeof *list->items, compare);
    for (size_t i = 0; i < list->count; i++)
        if (!kept || strcmp(list->items[i], list->items[kept - 1]) != 0)
            list->items[kept++] = list->items[i];
    list->count = kept;
}

void strings_join(struct buf *out, const struct strings *list, const char *separator)
{
    for (size_t i = 0; i < list->count; i++) {
        buf_adds(out, i ? separator : "");
        buf_adds(out, list->items[i]);
    }
}
