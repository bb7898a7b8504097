#include "util/log.h"

#include "util/clock.h"
#include "util/text.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <syslog.h>
#include <unistd.h>

enum {
    PATIENCE_MS = 2000
};

static pthread_mutex_t writer = PTHREAD_MUTEX_INITIALIZER;
static atomic_bool stuck; /* the reader has outlasted our patience, so nobody else waits for it */
static enum log_target current_target = LOG_TO_STDERR;
static char tag[64]; /* "PROGRAM[PID]: ", or empty for bare lines */

bool log_journal_is_reading(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];
    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(ours, sizeof ours, "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

static bool take_turn(void)
{
    if (pthread_mutex_trylock(&writer) == 0)
        return true;
    if (stuck)
        return false;
    struct timespec deadline = clock_timespec(CLOCK_REALTIME, PATIENCE_MS);
    if (pthread_mutex_timedlock(&writer, &deadline) == 0)
        return true;
    stuck = true;
    return false;
}

static void end_turn(bool written)
{
    stuck = !written;
    pthread_mutex_unlock(&writer);
}

void log_open(const char *program, enum log_target target)
{
    if (!take_turn())
        return;
    current_target = target;
    if (target == LOG_TO_SYSLOG)
        openlog(program, LOG_PID | LOG_NDELAY, LOG_MAIL);
    else if (!log_journal_is_reading())
        snprintf(tag, sizeof tag, "%s[%ld]: ", program, (long)getpid());
    end_turn(true);
}

static bool write_parts(struct iovec *parts, int count)
{
    while (count > 0) {
        struct pollfd room = {.fd = STDERR_FILENO, .events = POLLOUT};
        if (poll(&room, 1, stuck ? 0 : PATIENCE_MS) == 0)
            return false;
        ssize_t written = writev(STDERR_FILENO, parts, count);
        if (written < 0 && (errno == EINTR || errno == EAGAIN))
            continue;
        if (written < 0)
            return false;
        size_t left = (size_t)written;
        for (; count > 0 && left >= parts->iov_len; parts++, count--)
            left -= parts->iov_len;
        if (count > 0)
            *parts = (struct iovec){(char *)parts->iov_base + left, parts->iov_len - left};
    }
    return true;
}

static bool write_to_stderr(const char *line)
{
    char prefix[CLOCK_TEXT_SIZE + sizeof tag] = "";
    if (tag[0]) {
        char now[CLOCK_TEXT_SIZE];
        snprintf(prefix, sizeof prefix, "%s %s", clock_format(time(NULL), now), tag);
    }
    struct iovec parts[] = {{prefix, strlen(prefix)}, {(char *)line, strlen(line)}, {"\n", 1}};
    return write_parts(parts, ARRAY_LEN(parts));
}

static bool emit(int priority, const char *line)
{
    if (!take_turn())
        return false;
    bool ok = true;
    if (current_target == LOG_TO_SYSLOG)
        syslog(priority, "%s", line);
    else
        ok = write_to_stderr(line);
    end_turn(ok);
    return ok;
}

bool log_line(const char *line)
{
    return emit(LOG_INFO, line);
}

PRINTF_LIKE(3, 0)
static void log_event(int priority, const char *label, const char *format, va_list args)
{
    char text[2048];
    struct buf line = {0};
    vsnprintf(text, sizeof text, format, args);
    buf_adds(&line, label);
    text_add_printable(&line, span_of(text), "");
    emit(priority, line.failed ? "error: out of memory" : buf_str(&line));
    buf_free(&line);
}

void log_info(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    log_event(LOG_INFO, "", format, args);
    va_end(args);
}

void log_warning(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    log_event(LOG_WARNING, "warning: ", format, args);
    va_end(args);
}

void log_error(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    log_event(LOG_ERR, "error: ", format, args);
    va_end(args);
}

static bool needs_quotes(struct span value)
{
    for (size_t i = 0; i < value.len; i++) {
        char c = value.p[i];
        if (!ascii_is_alnum(c) && (unsigned char)c < 0x80 && !strchr("@.-_+/:,", c))
            return true;
    }
    return value.len == 0;
}

void log_add_field(struct buf *line, const char *key, const char *value)
{
    if (!value)
        return;
    struct span text = {value, strnlen(value, LOG_VALUE_MAX)};
    buf_addc(line, ' ');
    buf_adds(line, key);
    buf_addc(line, '=');
    size_t start = line->len;
    if (!value[text.len] && !needs_quotes(text)) {
        text_add_printable(line, text, "");
        if (line->len - start == text.len)
            return;
        buf_truncate(line, start);
    }
    buf_addc(line, '"');
    text_add_printable(line, text, "\"\\");
    buf_adds(line, value[text.len] ? "...\"" : "\"");
}
