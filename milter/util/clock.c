#include "util/clock.h"

int64_t clock_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t clock_ms(void)
{
    return clock_us() / 1000;
}

struct timespec clock_timespec(clockid_t clock, int64_t ms)
{
    struct timespec time;
    clock_gettime(clock, &time);
    int64_t ns = time.tv_nsec + (ms > 0 ? ms % 1000 * 1000000 : 0);
    time.tv_sec += (time_t)((ms > 0 ? ms / 1000 : 0) + ns / 1000000000);
    time.tv_nsec = (long)(ns % 1000000000);
    return time;
}

void clock_init_condition(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

const char *clock_format(time_t time, char text[CLOCK_TEXT_SIZE])
{
    struct tm parts;
    if (!gmtime_r(&time, &parts) || !strftime(text, CLOCK_TEXT_SIZE, "%Y-%m-%dT%H:%M:%SZ", &parts))
        text[0] = '\0';
    return text;
}

static bool take_char(struct span *text, const char *choices)
{
    if (!text->len || !text->p[0] || !strchr(choices, text->p[0]))
        return false;
    *text = span_skip(*text, 1);
    return true;
}

static bool take_number(struct span *text, size_t digits, uint64_t max, int *value)
{
    uint64_t number;
    if (text->len < digits || !span_to_number((struct span){text->p, digits}, max, &number))
        return false;
    *value = (int)number;
    *text = span_skip(*text, digits);
    return true;
}

static bool take_time_of_day(struct span *text, int *seconds)
{
    int hour;
    int minute;
    int second = 0;
    if (!take_number(text, 2, 23, &hour) || !take_char(text, ":") ||
        !take_number(text, 2, 59, &minute) ||
        (take_char(text, ":") && !take_number(text, 2, 60, &second)))
        return false;
    if (take_char(text, "."))
        while (take_char(text, "0123456789"))
            continue;
    *seconds = hour * 3600 + minute * 60 + second;

    take_char(text, " ");
    int sign = span_starts(*text, "-") ? -1 : 1;
    if (!take_char(text, "+-")) {
        take_char(text, "Zz");
        return true;
    }
    if (!take_number(text, 2, 23, &hour))
        return false;
    take_char(text, ":");
    if (!take_number(text, 2, 59, &minute))
        return false;
    *seconds -= sign * (hour * 3600 + minute * 60);
    return true;
}

bool clock_parse_time(struct span text, time_t *time)
{
    int year;
    int month;
    int day;
    int seconds = 0;
    if (!take_number(&text, 4, 9999, &year) || !take_char(&text, "-") ||
        !take_number(&text, 2, 12, &month) || !take_char(&text, "-") ||
        !take_number(&text, 2, 31, &day) ||
        (take_char(&text, "Tt ") && !take_time_of_day(&text, &seconds)) || text.len)
        return false;
    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    *time = timegm(&date) + seconds;
    /* timegm turns 30 February into a day in March. */
    return date.tm_mon == month - 1 && date.tm_mday == day;
}

bool clock_parse_duration(struct span text, int64_t *ms)
{
    static const struct {
        const char *name;
        int64_t ms;
    } units[] = {{"ms", 1},      {"s", 1000},     {"m", 60000},
                 {"h", 3600000}, {"d", 86400000}, {"w", 604800000}};
    struct span digits = span_take(&text, span_leading_digits(text).len);
    uint64_t number;
    if (!span_to_number(digits, INT32_MAX, &number))
        return false;
    for (size_t i = 0; i < ARRAY_LEN(units); i++) {
        if (span_is(span_trim(text), units[i].name)) {
            *ms = (int64_t)number * units[i].ms;
            return true;
        }
    }
    return false;
}
