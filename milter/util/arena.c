#include "util/arena.h"

#include <stdalign.h>
#include <stdlib.h>

/* Under AddressSanitizer each allocation is a block of its own, so that overruns are seen. */
#ifndef __has_feature
#define __has_feature(name) 0 /* NOLINT(bugprone-reserved-identifier,cert-dcl*): clang's name */
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
enum {
    BLOCK_SIZE = 0
};
#else
enum {
    BLOCK_SIZE = 8000
};
#endif

struct arena_block {
    struct arena_block *next;
    size_t used;
    size_t size;
    alignas(max_align_t) char data[];
};

static struct arena_block *add_block(struct arena *arena, size_t size)
{
    bool alone = size > BLOCK_SIZE / 4;
    if (!alone)
        size = BLOCK_SIZE;
    struct arena_block *block = size < SIZE_MAX / 2 ? malloc(sizeof *block + size) : NULL;
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    /* A large allocation goes second, so that the room left in the first block is still used. */
    struct arena_block **place = alone && arena->blocks ? &arena->blocks->next : &arena->blocks;
    block->next = *place;
    block->used = 0;
    block->size = size;
    *place = block;
    return block;
}

static char *take(struct arena *arena, size_t size, size_t align)
{
    struct arena_block *block = arena->blocks;
    size_t start = block ? (block->used + align - 1) & ~(align - 1) : 0;
    if (!block || start > block->size || size > block->size - start) {
        block = add_block(arena, size);
        if (!block)
            return NULL;
        start = 0;
    }
    block->used = start + size;
    return block->data + start;
}

void *arena_alloc(struct arena *arena, size_t size)
{
    char *memory = take(arena, size, alignof(max_align_t));
    return memory ? memset(memory, 0, size) : NULL;
}

void *arena_array(struct arena *arena, size_t count, size_t size)
{
    size_t total;
    return arena_alloc(arena, __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total);
}

void *arena_grow(struct arena *arena, void *array, size_t count, size_t size)
{
    enum {
        FIRST_CAPACITY = 4
    };
    /* The capacity is not stored: it is the next power of two. */
    bool full = count >= FIRST_CAPACITY && (count & (count - 1)) == 0;
    if (array && !full) {
        memset((char *)array + count * size, 0, size);
        return array;
    }
    void *grown = arena_array(arena, count ? count * 2 : FIRST_CAPACITY, size);
    if (grown && array)
        memcpy(grown, array, count * size);
    return grown;
}

void *arena_push(struct arena *arena, void *array_variable, size_t *count, size_t size)
{
    char *array;
    memcpy(&array, array_variable, sizeof array);
    array = arena_grow(arena, array, *count, size);
    if (!array)
        return NULL;
    memcpy(array_variable, &array, sizeof array);
    return array + (*count)++ * size;
}

char *arena_copy(struct arena *arena, struct span span)
{
    char *copy = take(arena, span.len + 1, 1);
    if (!copy)
        return NULL;
    if (span.len)
        memcpy(copy, span.p, span.len);
    copy[span.len] = '\0';
    return copy;
}

char *arena_strdup(struct arena *arena, const char *text)
{
    return text ? arena_copy(arena, span_of(text)) : NULL;
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    return arena_take(arena, &text);
}

char *arena_take(struct arena *arena, struct buf *buf)
{
    char *copy = buf->failed ? NULL : arena_copy(arena, buf_span(buf));
    arena->failed |= buf->failed;
    buf_free(buf);
    return copy;
}

void arena_free(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *next = arena->blocks->next;
        free(arena->blocks);
        arena->blocks = next;
    }
    *arena = (struct arena){0};
}
