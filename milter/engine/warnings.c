#include "engine/warnings.h"

#include "util/log.h"

void warnings_add(struct warnings *warnings, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    if (span_of(warnings->text).len > LOG_VALUE_MAX)
        return;
    if (warnings->text)
        buf_addf(&text, "%s; ", warnings->text);
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    warnings->text = arena_take(warnings->arena, &text);
}
