/* The log: standard error until log_open says otherwise. Safe from any thread.
 *
 * Whatever it is given, a call writes one line with nothing unprintable in it. */
#ifndef UTIL_LOG_H
#define UTIL_LOG_H

#include "util/buf.h"

enum log_target {
    LOG_TO_SYSLOG,
    LOG_TO_STDERR
};

/* On standard error, lines then start with the time in UTC and "PROGRAM[PID]: ", unless the
 * journal is reading. `program` must outlive the log. */
void log_open(const char *program, enum log_target target);

/* Whether standard error leads to systemd's journal. */
bool log_journal_is_reading(void);

/* Events other than messages. Warnings and errors say so at the start of the line. */
void log_info(const char *format, ...) PRINTF_LIKE(1, 2);
void log_warning(const char *format, ...) PRINTF_LIKE(1, 2);
void log_error(const char *format, ...) PRINTF_LIKE(1, 2);

/* Adds " key=value" to a line. The value is quoted if it is empty or holds anything but letters,
 * digits, non-ASCII text and "@.-_+/:,"; inside the quotes stand \" \\ and \xNN. A value is cut
 * after LOG_VALUE_MAX bytes, and "..." marks the cut. NULL adds nothing. */
enum {
    LOG_VALUE_MAX = 512
};
void log_add_field(struct buf *line, const char *key, const char *value);

/* Writes a line made with log_add_field. False if it failed, or if the log's reader has
 * taken nothing for two seconds. */
bool log_line(const char *line);

#endif
