/* Memory with one lifetime: a message's, or a configuration's.
 *
 * Start from `struct arena a = {0}`; arena_free releases everything at once. A call that finds no
 * memory returns NULL and sets `failed`, which stays set: the owner checks it before it acts on
 * anything that was built here. One thread at a time. */
#ifndef UTIL_ARENA_H
#define UTIL_ARENA_H

#include "util/buf.h"

struct arena {
    struct arena_block *blocks;
    bool failed;
    const char *bug; /* see util/invariant.h */
};

/* Zeroed, and aligned for any type. */
void *arena_alloc(struct arena *arena, size_t size);
void *arena_array(struct arena *arena, size_t count, size_t size);

/* For an array that only this call has ever sized (NULL at first): the array, perhaps moved, with
 * a zeroed element at index `count`. */
void *arena_grow(struct arena *arena, void *array, size_t count, size_t size);

/* arena_grow for an array and its count, which it updates. The new element, or NULL. */
#define ARENA_PUSH(arena, array, count) \
    ((__typeof__(array))arena_push(arena, &(array), &(count), sizeof *(array)))
void *arena_push(struct arena *arena, void *array_variable, size_t *count, size_t size);

/* Terminated copies. arena_strdup of NULL is NULL, and no failure. */
char *arena_copy(struct arena *arena, struct span span);
char *arena_strdup(struct arena *arena, const char *text);
char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);

/* Copies the buffer's text and frees the buffer. The buffer's failure becomes the arena's. */
char *arena_take(struct arena *arena, struct buf *buf);

void arena_free(struct arena *arena);

#endif
