/* What a run of sync has to say. Each line is kept, handed to `show` at once, and unless it only
 * says what the run waits for, logged. */
#ifndef SYNC_JOURNAL_H
#define SYNC_JOURNAL_H

#include "util/strings.h"

#include <sysexits.h>

enum note_kind {
    NOTE_CHANGE,
    NOTE_WAIT,
    NOTE_WARNING,
    NOTE_ERROR,
    NOTE_KINDS
};

/* Start from {.arena = ...}, and set what else is wanted. */
struct journal {
    struct arena *arena;
    bool logged;
    void (*show)(const struct journal *journal, enum note_kind kind, const char *text);
    struct strings notes[NOTE_KINDS];
    int code; /* the first error's exit code, else EX_TEMPFAIL after a wait, else EX_OK */
};

void journal_change(struct journal *journal, const char *format, ...) PRINTF_LIKE(2, 3);
void journal_warning(struct journal *journal, const char *format, ...) PRINTF_LIKE(2, 3);
void journal_wait(struct journal *journal, const char *format, ...) PRINTF_LIKE(2, 3);

/* Returns false. With EX_TEMPFAIL it is a warning, and any other error's code goes first. */
bool journal_fail(struct journal *journal, int code, const char *format, ...) PRINTF_LIKE(3, 4);

#endif
