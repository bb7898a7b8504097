#include "trace/log/stamp.h"

#include "util/clock.h"

enum {
    /* The file may come from another time zone, or grow while it is read. */
    SLACK_SECONDS = 2 * 86400,
    /* The longest wait for a 29 February, and the year ahead that the slack can reach. */
    YEARS_TRIED = 10
};

static struct span take_word(struct span *text)
{
    struct span word;
    span_cut(text, ' ', &word);
    while (span_starts(*text, " "))
        *text = span_skip(*text, 1);
    return word;
}

static bool take_number(struct span *text, char separator, uint64_t max, int *value)
{
    struct span digits;
    uint64_t number;
    span_cut(text, separator, &digits);
    if (!span_to_number(digits, max, &number))
        return false;
    *value = (int)number;
    return true;
}

static int month_of(struct span name)
{
    static const char names[] = "JanFebMarAprMayJunJulAugSepOctNovDec";
    for (int month = 0; month < 12 && name.len == 3; month++)
        if (memcmp(name.p, names + 3 * month, 3) == 0)
            return month;
    return -1;
}

static bool find_hour(struct stamp_reader *reader, int month, int day, int hour)
{
    int key = (month * 32 + day) * 24 + hour + 1;
    struct tm written;
    if (key == reader->hour_key)
        return true;
    if (!gmtime_r(&reader->written, &written))
        return false;
    for (int back = 0; back < YEARS_TRIED; back++) {
        struct tm date = {.tm_year = written.tm_year + 1 - back,
                          .tm_mon = month,
                          .tm_mday = day,
                          .tm_hour = hour,
                          .tm_isdst = -1};
        time_t start = mktime(&date);
        if (date.tm_mon == month && start <= reader->written + SLACK_SECONDS) {
            reader->hour_key = key;
            reader->hour_start = start;
            return true;
        }
    }
    return false;
}

static bool take_traditional(struct stamp_reader *reader, struct span *text, time_t *time)
{
    int month = month_of(take_word(text));
    if (month < 0)
        return false;
    struct span date = take_word(text);
    struct span clock = take_word(text);
    int day;
    int hour;
    int minute;
    int second;
    if (!take_number(&date, ' ', 31, &day) || !take_number(&clock, ':', 23, &hour) ||
        !take_number(&clock, ':', 59, &minute) || !take_number(&clock, '.', 60, &second) ||
        !find_hour(reader, month, day, hour))
        return false;
    *time = reader->hour_start + minute * 60 + second;
    return true;
}

bool stamp_take(struct stamp_reader *reader, struct span *text, time_t *time)
{
    struct span rest = *text;
    if (rest.len && ascii_is_digit(rest.p[0])) {
        struct span word = take_word(&rest);
        if (word.len < strlen("2026-01-31T12:00") || !clock_parse_time(word, time))
            return false;
    } else if (!take_traditional(reader, &rest, time)) {
        return false;
    }
    *text = rest;
    return true;
}
