/* Everything that is wrong with a configuration, so that it can be told at once. Start from {0}. */
#ifndef CONFIG_PROBLEMS_H
#define CONFIG_PROBLEMS_H

#include "util/arena.h"

struct problem {
    const char *text; /* "FILE:LINE: cause; fix" */
    bool warning;
};

struct problems {
    struct problem *items; /* may lack some if memory ran out */
    size_t count;
    size_t errors;
    struct arena arena;
};

#define problems_error(problems, ...) problems_add(problems, false, __VA_ARGS__)
#define problems_warning(problems, ...) problems_add(problems, true, __VA_ARGS__)
void problems_add(struct problems *problems, bool warning, const char *format, ...)
    PRINTF_LIKE(3, 4);
void problems_free(struct problems *problems);

#endif
