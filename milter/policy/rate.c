/* Limits as operators write them. */
#include "policy/policy.h"

#include "util/clock.h"

#include <inttypes.h>

#define RATE_COUNT_MAX UINT64_C(1000000000000)
#define DAY_MS INT64_C(86400000)

static const struct {
    const char *letter, *word;
    int64_t ms;
} units[] = {
    {"w", "week", 7 * DAY_MS}, {"d", "day", DAY_MS},  {"h", "hour", 3600000},
    {"m", "minute", 60000},    {"s", "second", 1000},
};

static bool read_period(struct span text, int64_t *ms)
{
    for (size_t i = 0; i < ARRAY_LEN(units); i++)
        if (span_is(text, units[i].letter) || span_is_nocase(text, units[i].word)) {
            *ms = units[i].ms;
            return true;
        }
    return clock_parse_duration(text, ms);
}

static bool read_amount(struct span text, struct rate *rate)
{
    struct span digits = span_leading_digits(text);
    struct span unit = span_trim(span_skip(text, digits.len));
    rate->recipients = span_is_nocase(unit, "recipients") || span_is_nocase(unit, "recipient");
    return span_to_number(digits, RATE_COUNT_MAX, &rate->count) &&
           (rate->recipients || unit.len == 0 || span_is_nocase(unit, "messages") ||
            span_is_nocase(unit, "message"));
}

bool rate_parse(const char *text, struct rate *rate, struct error *error)
{
    struct rate read = {0};
    struct span period = span_of(text), amount;
    if (!span_cut(&period, '/', &amount) || !read_amount(span_trim(amount), &read) ||
        !read_period(span_trim(period), &read.period_ms))
        return error_set(error,
                         "\"%s\" is not a limit: write \"100/1h\" for messages, or "
                         "\"500 recipients/1d\"; the period is in s, m, h, d or w",
                         text);
    if (read.count == 0)
        return error_set(error, "a limit of 0 lets nothing pass: use action = \"defer\" for that");
    if (read.period_ms < 1000 || read.period_ms % 1000 || read.period_ms > 366 * DAY_MS)
        return error_set(error, "the period of \"%s\" must be whole seconds, from 1s to 366d",
                         text);
    *rate = read;
    return true;
}

void rate_format(struct buf *out, const struct rate *rate)
{
    size_t unit = 0;
    while (unit + 1 < ARRAY_LEN(units) && rate->period_ms % units[unit].ms)
        unit++;
    buf_addf(out, "%" PRIu64 "%s/%" PRId64 "%s", rate->count, rate->recipients ? " recipients" : "",
             rate->period_ms / units[unit].ms, units[unit].letter);
}
