#include "sync/journal.h"

#include "util/log.h"

PRINTF_LIKE(4, 0)
static void add(struct journal *journal, enum note_kind kind, int code, const char *format,
                va_list args)
{
    struct buf line = {0};
    buf_vaddf(&line, format, args);
    const char *text = arena_take(journal->arena, &line);
    if (!text)
        text = "out of memory";
    if (code != EX_OK && (journal->code == EX_OK || journal->code == EX_TEMPFAIL))
        journal->code = code;
    strings_add(&journal->notes[kind], journal->arena, text);
    if (journal->show)
        journal->show(journal, kind, text);
    if (journal->logged && kind != NOTE_WAIT)
        (kind == NOTE_CHANGE    ? log_info
         : kind == NOTE_WARNING ? log_warning
                                : log_error)("sync: %s", text);
}

#define ADD(kind, code)                     \
    va_list args;                           \
    va_start(args, format);                 \
    add(journal, kind, code, format, args); \
    va_end(args)

void journal_change(struct journal *journal, const char *format, ...)
{
    ADD(NOTE_CHANGE, EX_OK);
}

void journal_warning(struct journal *journal, const char *format, ...)
{
    ADD(NOTE_WARNING, EX_OK);
}

void journal_wait(struct journal *journal, const char *format, ...)
{
    ADD(NOTE_WAIT, EX_TEMPFAIL);
}

bool journal_fail(struct journal *journal, int code, const char *format, ...)
{
    ADD(code == EX_TEMPFAIL ? NOTE_WARNING : NOTE_ERROR, code);
    return false;
}
