#include "cli/time_option.h"

#include "trace/log/scan.h"
#include "trace/log/stamp.h"
#include "util/clock.h"

enum {
    DAY = 86400,
    UNSET = -1
};

static bool is_gap(char c)
{
    return c == ' ' || c == ',';
}

/* Takes a whole word, in any letter case. */
static bool take_word(struct span *text, const char *word)
{
    struct span rest = *text;
    if (!span_is_nocase(scan_while(&rest, ascii_is_alpha), word))
        return false;
    scan_while(&rest, is_gap);
    *text = rest;
    return true;
}

/* Whether the word is `name`, or at least `least` letters of its start. */
static bool abbreviates(struct span word, const char *name, size_t least)
{
    return word.len >= least && word.len <= strlen(name) &&
           span_equal_nocase(word, (struct span){name, word.len});
}

static double take_unit(struct span *text)
{
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"seconds", 1},     {"secs", 1},      {"minutes", 60},      {"mins", 60},
                 {"ms", 0.001},      {"hours", 3600},  {"hrs", 3600},        {"days", DAY},
                 {"weeks", 7 * DAY}, {"wks", 7 * DAY}, {"months", 30 * DAY}, {"years", 365 * DAY},
                 {"yrs", 365 * DAY}};
    struct span word = scan_while(text, ascii_is_alpha);
    if (span_is(word, "M")) /* as systemd has it */
        word = span_of("month");
    for (size_t i = 0; i < ARRAY_LEN(units); i++)
        if (abbreviates(word, units[i].name, 1))
            return units[i].seconds;
    return 0;
}

static bool take_amount(struct span *text, double *amount)
{
    uint64_t whole = 1;
    if (!take_word(text, "a") && !take_word(text, "an") && !take_word(text, "one") &&
        !scan_number(text, INT32_MAX, &whole))
        return false;
    *amount = (double)whole;
    struct span digits = scan_prefix(text, ".") ? scan_while(text, ascii_is_digit) : span_of("");
    double place = 1;
    for (size_t i = 0; i < digits.len; i++)
        *amount += (digits.p[i] - '0') * (place /= 10);
    scan_while(text, is_gap);
    return true;
}

static bool parse_age(struct span text, time_t now, time_t *time)
{
    double total = 0;
    bool last = take_word(&text, "last") || take_word(&text, "past");
    if (take_word(&text, "now") && !text.len) {
        *time = now;
        return !last;
    }
    scan_prefix(&text, "-");
    do {
        double amount = 1;
        bool counted = take_amount(&text, &amount);
        double unit = take_unit(&text);
        if ((!counted && !last) || unit <= 0)
            return false;
        total += amount * unit;
        scan_while(&text, is_gap);
        take_word(&text, "and");
    } while (text.len && !take_word(&text, "ago"));
    *time = total < (double)now ? now - (time_t)total : 1;
    return !text.len;
}

/* What the words of a date have said so far. */
struct parts {
    int year, month, day, weekday; /* as in struct tm, or UNSET */
    int days_back;
    int seconds; /* of the day, or UNSET */
    bool relative, last, zoned;
    int offset;
};

static bool set(int *part, int64_t value)
{
    bool first = *part == UNSET;
    *part = (int)value;
    return first;
}

static int find_name(struct span word, const char *const *names, int count)
{
    for (int i = 0; i < count; i++)
        if (abbreviates(word, names[i], 3))
            return i;
    return UNSET;
}

static bool take_named_part(struct span *text, struct parts *parts)
{
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    static const char *const weekdays[] = {"sunday",   "monday", "tuesday", "wednesday",
                                           "thursday", "friday", "saturday"};
    static const char *const days[] = {"tomorrow", "today", "yesterday"};
    for (int i = 0; i < 3 && !parts->relative; i++) {
        if (take_word(text, days[i])) {
            parts->days_back = i - 1;
            return parts->relative = true;
        }
    }
    if (take_word(text, "midnight"))
        return set(&parts->seconds, 0);
    if (take_word(text, "noon"))
        return set(&parts->seconds, DAY / 2);
    if (take_word(text, "last"))
        return parts->last = true;
    if (take_word(text, "at") || take_word(text, "t"))
        return true;
    struct span word = scan_while(text, ascii_is_alpha);
    bool local = stamp_is_local_zone(word);
    if (local || stamp_zone_offset(word, &parts->offset)) {
        parts->zoned = !local;
        return true;
    }
    int month = find_name(word, months, ARRAY_LEN(months));
    int weekday = find_name(word, weekdays, ARRAY_LEN(weekdays));
    scan_prefix(text, "-");
    return month != UNSET ? set(&parts->month, month)
                          : weekday != UNSET && set(&parts->weekday, weekday);
}

/* After the hour: ":30", ":30:15.5", "pm". */
static bool take_clock(struct span *text, uint64_t hour, struct parts *parts)
{
    uint64_t minute = 0;
    uint64_t second = 0;
    if ((scan_prefix(text, ":") && !scan_number(text, 59, &minute)) ||
        (scan_prefix(text, ":") && !scan_number(text, 60, &second)))
        return false;
    if (scan_prefix(text, "."))
        scan_while(text, ascii_is_digit);
    scan_spaces(text);
    bool afternoon = take_word(text, "pm");
    if (afternoon || take_word(text, "am"))
        hour = hour > 12 ? 24 : hour % 12 + (afternoon ? 12 : 0);
    return hour < 24 && set(&parts->seconds, (int64_t)(hour * 3600 + minute * 60 + second));
}

static bool set_date(struct parts *parts, uint64_t year, uint64_t month, uint64_t day)
{
    return year >= 1970 && month >= 1 && month <= 12 && day >= 1 && day <= 31 &&
           set(&parts->year, (int64_t)year - 1900) && set(&parts->month, (int64_t)month - 1) &&
           set(&parts->day, (int64_t)day);
}

static bool take_date_separator(struct span *text)
{
    return text->len > 1 && ascii_is_digit(text->p[1]) &&
           (scan_prefix(text, "-") || scan_prefix(text, "/") || scan_prefix(text, "."));
}

/* Year first, or day first with dots. 01/02/2026 means two different days to two readers. */
static bool take_numeric_date(struct span *text, uint64_t first, char separator,
                              struct parts *parts)
{
    uint64_t month;
    uint64_t last = 1;
    if (!scan_number(text, 12, &month) ||
        (take_date_separator(text) && !scan_number(text, 9999, &last)))
        return false;
    parts->zoned |= first > 31;
    return first > 31 ? set_date(parts, first, month, last)
                      : separator == '.' && set_date(parts, last, month, first);
}

static bool take_numbered_part(struct span *text, struct parts *parts)
{
    uint64_t number;
    size_t before = text->len;
    if (!scan_number(text, 99999999, &number))
        return false;
    size_t digits = before - text->len;
    struct span next = span_trim(*text);
    char separator = (char)(text->len ? text->p[0] : ' ');
    if (separator == ':' || take_word(&next, "am") || take_word(&next, "pm"))
        return take_clock(text, number, parts);
    if (digits == 6 && parts->day != UNSET) /* ISO 8601's basic form */
        return number < 240000 &&
               set(&parts->seconds,
                   (int64_t)(number / 10000 * 3600 + number / 100 % 100 * 60 + number % 100));
    if (digits == 8)
        return parts->zoned = set_date(parts, number / 10000, number / 100 % 100, number % 100);
    if (digits <= 4 && take_date_separator(text))
        return take_numeric_date(text, number, separator, parts);
    if (digits == 4)
        return number >= 1970 && set(&parts->year, (int64_t)number - 1900);
    (void)(take_word(text, "st") || take_word(text, "nd") || take_word(text, "rd") ||
           take_word(text, "th") || scan_prefix(text, ".") || scan_prefix(text, "-"));
    return number >= 1 && number <= 31 && set(&parts->day, (int64_t)number);
}

static bool take_offset(struct span *text, struct parts *parts)
{
    uint64_t hours;
    uint64_t minutes = 0;
    int sign = scan_prefix(text, "-") ? -1 : scan_prefix(text, "+");
    size_t before = text->len;
    if (!sign || parts->seconds == UNSET || !scan_number(text, 2359, &hours))
        return false;
    if (before - text->len > 2) {
        minutes = hours % 100;
        hours /= 100;
    } else if (scan_prefix(text, ":") && !scan_number(text, 59, &minutes)) {
        return false;
    }
    parts->offset = sign * (int)(hours * 3600 + minutes * 60);
    return parts->zoned = hours < 24;
}

static time_t moment_of(const struct parts *parts, struct tm *date)
{
    int seconds = parts->seconds == UNSET ? 0 : parts->seconds;
    date->tm_hour = seconds / 3600;
    date->tm_min = seconds / 60 % 60;
    date->tm_sec = seconds % 60;
    date->tm_isdst = -1;
    return parts->zoned ? timegm(date) - parts->offset : mktime(date);
}

static bool find_date(const struct parts *parts, struct tm date, time_t now, time_t *time)
{
    int day = parts->day == UNSET ? 1 : parts->day;
    int year = parts->year == UNSET ? date.tm_year : parts->year;
    /* Eight years hold a 29 February. */
    for (int back = 0; back < (parts->year == UNSET ? 9 : 1); back++) {
        date = (struct tm){.tm_year = year - back, .tm_mon = parts->month, .tm_mday = day};
        *time = moment_of(parts, &date);
        if (date.tm_mday == day && (parts->year != UNSET || *time <= now))
            return true;
    }
    return false;
}

static bool resolve(const struct parts *parts, time_t now, time_t *time)
{
    struct tm date;
    time_t shifted = now + parts->offset;
    if (!(parts->zoned ? gmtime_r(&shifted, &date) : localtime_r(&now, &date)))
        return false;
    if (parts->month != UNSET)
        return !parts->relative && find_date(parts, date, now, time);
    if (parts->year != UNSET || parts->day != UNSET)
        return false;
    if (parts->weekday != UNSET) {
        int back = (date.tm_wday - parts->weekday + 7) % 7;
        date.tm_mday -= back || !parts->last ? back : 7;
    }
    date.tm_mday -= parts->days_back;
    *time = moment_of(parts, &date);
    bool day_named = parts->relative || parts->weekday != UNSET;
    if (!day_named && *time > now) {
        date.tm_mday--;
        *time = moment_of(parts, &date);
    }
    return day_named || parts->seconds != UNSET;
}

static bool parse_date(struct span text, time_t now, time_t *time)
{
    struct parts parts = {
        .year = UNSET, .month = UNSET, .day = UNSET, .weekday = UNSET, .seconds = UNSET};
    while (text.len) {
        if (!(ascii_is_alpha(text.p[0])   ? take_named_part
              : ascii_is_digit(text.p[0]) ? take_numbered_part
                                          : take_offset)(&text, &parts))
            return false;
        scan_while(&text, is_gap);
    }
    return resolve(&parts, now, time);
}

/* "this week" starts on Monday. */
static bool parse_period(struct span text, time_t now, time_t *time)
{
    struct tm date;
    if (!take_word(&text, "this") || !localtime_r(&now, &date))
        return false;
    if (span_is_nocase(text, "week"))
        return parse_date(span_of("monday"), now, time);
    date = (struct tm){.tm_year = date.tm_year,
                       .tm_mon = span_is_nocase(text, "month") ? date.tm_mon : 0,
                       .tm_mday = 1,
                       .tm_isdst = -1};
    *time = mktime(&date);
    return span_is_nocase(text, "month") || span_is_nocase(text, "year");
}

static bool parse_stamp(struct span text, time_t now, time_t *time)
{
    struct stamp_reader reader = {.written = now};
    struct stamp stamp;
    uint64_t seconds;
    struct span digits = span_skip(text, 1);
    if (span_starts(text, "@") && scan_number(&digits, UINT32_MAX, &seconds) &&
        (!digits.len || span_starts(digits, ".")))
        stamp.time = (time_t)seconds;
    else if (!stamp_take(&reader, &text, &stamp) || text.len || !stamp.time)
        return false;
    *time = stamp.time;
    return true;
}

bool time_option_parse(struct span text, time_t now, time_t *time)
{
    text = span_trim(text);
    return clock_parse_time(text, time) || parse_date(text, now, time) ||
           parse_age(text, now, time) || parse_period(text, now, time) ||
           parse_stamp(text, now, time);
}
