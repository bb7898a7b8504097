#include "trace/log/stamp.h"

#include "trace/log/scan.h"

enum {
    /* The file may come from another time zone, or grow while it is read. */
    SLACK_SECONDS = 2 * 86400,
    /* The longest wait for a 29 February, and the year ahead that the slack can reach. */
    YEARS_TRIED = 10,
    UNIX_DIGITS = 10
};

struct date {
    int year; /* 0 if there is none */
    int month, day, hour, minute, second;
    bool zoned;
    int offset; /* seconds east of UTC */
};

static bool take_digits(struct span *text, size_t least, size_t most, int max, int *value)
{
    size_t len = 0;
    int number = 0;
    for (; len < most && len < text->len && ascii_is_digit(text->p[len]); len++)
        number = number * 10 + (text->p[len] - '0');
    if (len < least || number > max)
        return false;
    scan_bytes(text, len);
    *value = number;
    return true;
}

static bool take_one_of(struct span *text, const char *choices)
{
    return text->len && text->p[0] && strchr(choices, text->p[0]) && scan_bytes(text, 1).len;
}

/* `names` holds three letters for each. Returns the place of the one taken, from 1; or 0. */
static int take_name(struct span *text, const char *names)
{
    if (text->len < 4 || text->p[3] != ' ')
        return 0;
    char name[] = {ascii_lower(text->p[0]), ascii_lower(text->p[1]), ascii_lower(text->p[2])};
    for (int place = 1; *names; place++, names += sizeof name) {
        if (memcmp(name, names, sizeof name) == 0) {
            scan_word(text);
            return place;
        }
    }
    return 0;
}

static void skip_fraction(struct span *text)
{
    if (text->len > 1 && ascii_is_digit(text->p[1]) && take_one_of(text, ".,"))
        scan_while(text, ascii_is_digit);
}

static bool take_clock(struct span *text, struct date *date)
{
    if (!take_digits(text, 1, 2, 23, &date->hour) || !scan_prefix(text, ":") ||
        !take_digits(text, 2, 2, 59, &date->minute) ||
        (scan_prefix(text, ":") && !take_digits(text, 2, 2, 60, &date->second)))
        return false;
    skip_fraction(text);
    return true;
}

static bool at_word_end(struct span text)
{
    return !text.len || ascii_is_wsp(text.p[0]) || text.p[0] == ']';
}

static void take_offset(struct span *text, struct date *date)
{
    struct span rest = *text;
    int hours = 0;
    int minutes = 0;
    scan_prefix(&rest, " ");
    int sign = span_starts(rest, "-") ? -1 : 1;
    if (take_one_of(&rest, "+-") && take_digits(&rest, 2, 2, 23, &hours)) {
        scan_prefix(&rest, ":");
        take_digits(&rest, 2, 2, 59, &minutes);
    } else if (!scan_prefix(&rest, "UTC") && !scan_prefix(&rest, "GMT") &&
               !take_one_of(&rest, "Zz")) {
        return;
    }
    if (!at_word_end(rest))
        return;
    *text = rest;
    date->zoned = true;
    date->offset = sign * (hours * 3600 + minutes * 60);
}

bool stamp_is_local_zone(struct span name)
{
    return name.len && (span_is_nocase(name, tzname[0]) || span_is_nocase(name, tzname[1]));
}

bool stamp_zone_offset(struct span name, int *offset)
{
    static const struct {
        const char *name;
        int minutes;
    } zones[] = {{"UTC", 0},    {"GMT", 0},    {"Z", 0},      {"WET", 0},    {"WEST", 60},
                 {"BST", 60},   {"CET", 60},   {"CEST", 120}, {"EET", 120},  {"EEST", 180},
                 {"SAST", 120}, {"MSK", 180},  {"IST", 330},  {"HKT", 480},  {"AWST", 480},
                 {"JST", 540},  {"KST", 540},  {"ACST", 570}, {"ACDT", 630}, {"AEST", 600},
                 {"AEDT", 660}, {"NZST", 720}, {"NZDT", 780}, {"AST", -240}, {"ADT", -180},
                 {"EST", -300}, {"EDT", -240}, {"CST", -360}, {"CDT", -300}, {"MST", -420},
                 {"MDT", -360}, {"PST", -480}, {"PDT", -420}};
    for (size_t i = 0; i < ARRAY_LEN(zones); i++) {
        if (span_is_nocase(name, zones[i].name)) {
            *offset = zones[i].minutes * 60;
            return true;
        }
    }
    return false;
}

/* journalctl names the zone. One that we do not know is taken for this machine's. */
static void take_zone_name(struct span *text, struct date *date)
{
    struct span rest = *text;
    scan_spaces(&rest);
    struct span name = scan_while(&rest, ascii_is_alpha);
    if (name.len < 3 || name.p[name.len - 1] > 'Z' || !at_word_end(rest))
        return;
    *text = rest;
    date->zoned = !stamp_is_local_zone(name) && stamp_zone_offset(name, &date->offset);
}

/* "2026-01-31T12:00:00", with other separators too. */
static bool take_numeric_date(struct span *text, struct date *date)
{
    return take_digits(text, 4, 4, 9999, &date->year) && take_one_of(text, "-/") &&
           take_digits(text, 2, 2, 12, &date->month) && take_one_of(text, "-/") &&
           take_digits(text, 2, 2, 31, &date->day) && take_one_of(text, "Tt _") &&
           take_clock(text, date) && date->year;
}

static bool take_year(struct span *text, struct date *date)
{
    struct span rest = *text;
    int year;
    scan_spaces(&rest);
    if (date->year || !take_digits(&rest, 4, 4, 2099, &year) || year < 2000 || !at_word_end(rest))
        return false;
    date->year = year;
    *text = rest;
    return true;
}

/* "Jan 31 12:00:00", perhaps with a year at the start, in the middle or at the end. */
static bool take_traditional_date(struct span *text, struct date *date)
{
    if (take_year(text, date))
        scan_spaces(text);
    date->month = take_name(text, "janfebmaraprmayjunjulaugsepoctnovdec");
    if (!date->month || !take_digits(text, 1, 2, 31, &date->day))
        return false;
    take_year(text, date);
    if (!scan_spaces(text) || !take_clock(text, date))
        return false;
    take_year(text, date);
    return true;
}

static bool find_hour(const struct stamp_reader *reader, const struct date *date, time_t *start)
{
    struct tm written;
    if (!gmtime_r(&reader->written, &written))
        return false;
    for (int back = 0; back < (date->year ? 1 : YEARS_TRIED); back++) {
        struct tm parts = {.tm_year = date->year ? date->year - 1900 : written.tm_year + 1 - back,
                           .tm_mon = date->month - 1,
                           .tm_mday = date->day,
                           .tm_hour = date->hour,
                           .tm_isdst = -1};
        *start = date->zoned ? timegm(&parts) : mktime(&parts);
        /* Both turn 30 February into a day in March. */
        if (parts.tm_mon == date->month - 1 && parts.tm_mday == date->day &&
            (date->year || *start <= reader->written + SLACK_SECONDS))
            return true;
    }
    return false;
}

static bool take_date(struct stamp_reader *reader, struct span *text, struct stamp *stamp)
{
    struct date date = {0};
    bool weekday = !ascii_is_digit(text->p[0]) && take_name(text, "montuewedthufrisatsun");
    bool numeric = text->len > 4 && (text->p[4] == '-' || text->p[4] == '/');
    if (!(numeric ? take_numeric_date(text, &date) : take_traditional_date(text, &date)))
        return false;
    take_offset(text, &date);
    if (weekday && !date.zoned)
        take_zone_name(text, &date);
    if (weekday)
        take_year(text, &date);

    struct stamp_hour *hour = date.zoned ? &reader->utc : &reader->local;
    int64_t key = ((date.year * INT64_C(13) + date.month) * 32 + date.day) * 24 + date.hour + 1;
    time_t start = hour->start;
    if (key != hour->key && !find_hour(reader, &date, &start))
        return false;
    *hour = (struct stamp_hour){key, start};
    stamp->time = start + date.minute * 60 + date.second - date.offset;
    stamp->exact = date.year && date.zoned;
    return true;
}

/* Seconds since 1970, or milli-, micro- or nanoseconds. */
static bool take_unix_time(struct span *text, struct stamp *stamp)
{
    struct span digits = scan_while(text, ascii_is_digit);
    uint64_t seconds;
    if (digits.len < UNIX_DIGITS || digits.len > UNIX_DIGITS + 9 || digits.len % 3 != 1 ||
        !span_to_number((struct span){digits.p, UNIX_DIGITS}, UINT32_MAX, &seconds))
        return false;
    skip_fraction(text);
    *stamp = (struct stamp){(time_t)seconds, true};
    return true;
}

/* Of multilog, svlogd and s6-log. */
static bool take_tai64n(struct span *text, struct stamp *stamp)
{
    if (!scan_prefix(text, "@40000000"))
        return false;
    struct span digits = scan_while(text, ascii_is_alnum);
    int64_t seconds = 0;
    for (size_t i = 0; i < 8 && digits.len == 16; i++)
        seconds = seconds * 16 + ascii_hex_value(digits.p[i]);
    *stamp = (struct stamp){(time_t)(seconds - 10), true};
    return digits.len == 16;
}

static bool is_uptime_char(char c)
{
    return ascii_is_digit(c) || (c && strchr(" .<>*", c));
}

/* "  123.456789", perhaps with journalctl's "<  0.000123 >". */
static bool take_uptime(struct span *text, struct stamp *stamp)
{
    *stamp = (struct stamp){0};
    return span_contains(scan_while(text, is_uptime_char), ".");
}

bool stamp_take(struct stamp_reader *reader, struct span *text, struct stamp *stamp)
{
    struct span start = *text;
    bool bracket = scan_prefix(&start, "[");
    struct span rest = start;
    if (!start.len ||
        !(take_date(reader, &rest, stamp) || (rest = start, take_unix_time(&rest, stamp)) ||
          (rest = start, take_tai64n(&rest, stamp)) ||
          (rest = start, bracket && take_uptime(&rest, stamp))))
        return false;
    if ((bracket && !scan_prefix(&rest, "]")) || (rest.len && !scan_spaces(&rest)))
        return false;
    if (stamp->time < 0)
        stamp->time = 0;
    *text = rest;
    return true;
}
