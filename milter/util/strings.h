/* A list of strings in an arena. Start from {0}. */
#ifndef UTIL_STRINGS_H
#define UTIL_STRINGS_H

#include "util/arena.h"

struct strings {
    const char **items;
    size_t count;
};

/* Adds the pointer, not a copy. False for NULL, and when memory runs out. */
bool strings_add(struct strings *list, struct arena *arena, const char *text);

/* Letter case aside. False for NULL. */
bool strings_contain(const struct strings *list, const char *text);

/* strings_add, unless strings_contain. */
void strings_add_new(struct strings *list, struct arena *arena, const char *text);

/* By their bytes, and drops repeats. */
void strings_sort(struct strings *list);

void strings_join(struct buf *out, const struct strings *list, const char *separator);

#endif
