/* Why a call failed, in words for the operator: the cause and, where one is known, the fix.
 *
 * A function that takes a `struct error *` fills it exactly when it fails. It needs no memory of
 * its own, so it can report that there is none. */
#ifndef UTIL_ERROR_H
#define UTIL_ERROR_H

#include "util/buf.h"

struct error {
    char text[1024];
};

/* Both return false, for `return error_set(...)`. error_prefix puts context before the text. */
bool error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);
bool error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* error_set for a function that fails with NULL. */
#define error_null(...) (error_set(__VA_ARGS__), NULL)

#endif
