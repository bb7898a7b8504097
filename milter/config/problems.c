#include "config/problems.h"

void problems_add(struct problems *problems, bool warning, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    problems->errors += !warning;
    const char *copy = arena_take(&problems->arena, &text);
    struct problem *added = ARENA_PUSH(&problems->arena, problems->items, problems->count);
    if (added)
        *added = (struct problem){copy ? copy : "out of memory", warning};
}

void problems_free(struct problems *problems)
{
    arena_free(&problems->arena);
    *problems = (struct problems){0};
}
