#include "cli/time_option.h"
#include "support/random.h"
#include "support/unit.h"
#include "util/clock.h"

#include <stdlib.h>

/* A Wednesday, and 13:30 in the zone of the test. */
#define NOW "2026-03-11T12:30:00Z"

static const char *read_time(const char *text)
{
    static char formatted[CLOCK_TEXT_SIZE];
    time_t now;
    time_t time;
    assert_true(clock_parse_time(span_of(NOW), &now));
    return time_option_parse(span_of(text), now, &time) ? clock_format(time, formatted) : "refused";
}

TEST(each_way_to_write_it)
{
    /* The moment, and then what means it. */
    static const char *const cases[][14] = {
        {NOW, "now", " NOW ", "0s", "13:30", "1:30 pm", "@1773232200", "1773232200",
         "1773232200000"},
        {"2026-03-11T11:00:00Z", "90m", "90min", "1h30m", "1.5h", "-90 minutes", "noon", "12pm",
         "1 hour and 30 minutes ago", "last 90 mins", "today 12:00", "11:00Z", "now-90m"},
        {"2026-03-10T23:00:00Z", "today", "Today", "midnight", "wednesday", "11 March", "Mar 11th",
         "11.03.2026", "March 11, 2026", "11-Mar-2026"},
        {"2026-03-10T12:30:00Z", "1d", "24h", "a day ago", "1 day", "yesterday 13:30",
         "yesterday at 1:30pm", "Mar 10 13:30:00", "Tue, 10 Mar 2026 07:30:00 -0500",
         "Tue Mar 10 12:30:00 UTC 2026", "Tue 2026-03-10 13:30:00 CET", "2026-03-10 12:30",
         "2026/03/10 12:30:00", "2026-03-10 12:30:00 UTC"},
        {"2026-03-10T12:30:00Z", "2026-03-10T14:30+02", "20260310T123000Z", "20260310 12:30",
         "2026-3-10 12:30", "Tue Mar 10 13:30:00 CET 2026", "2026-03-10 07:30 EST"},
        {"2026-03-10T21:00:00Z", "22:00", "10pm"},
        {"2026-03-04T12:30:00Z", "1w", "7 days ago", "last week", "one week ago"},
        {"2026-03-03T23:00:00Z", "last wednesday"},
        {"2026-03-08T23:00:00Z", "monday", "last Mon", "this week"},
        {"2026-02-28T23:00:00Z", "this month", "march"},
        {"2026-03-01T00:00:00Z", "2026-03", "20260301"},
        {"2026-02-09T12:30:00Z", "1 month ago", "1M", "1mo", "30d"},
        {"2025-12-23T23:00:00Z", "Dec 24"},
        {"2026-03-11T23:00:00Z", "tomorrow"},
        {"refused", "", "7", "teatime", "01/02/2026", "2026-02-30", "25:00", "13pm", "today today",
         "3 parsecs ago", "1h ago 2", "last", "Mar 10 Apr"},
    };
    for (size_t i = 0; i < ARRAY_LEN(cases); i++)
        for (size_t j = 1; j < ARRAY_LEN(cases[i]) && cases[i][j]; j++)
            if (strcmp(read_time(cases[i][j]), cases[i][0]) != 0)
                fail_msg("\"%s\" gives %s", cases[i][j], read_time(cases[i][j]));
}

TEST(whatever_strftime_writes_reads_back)
{
    struct random random = random_start(1);
    for (int round = 0; round < 500; round++) {
        time_t time = 1000000000 + (time_t)random_below(&random, 1000000000);
        char texts[4][64];
        char expected[CLOCK_TEXT_SIZE];
        struct tm parts;
        assert_non_null(localtime_r(&time, &parts));
        assert_true(strftime(texts[0], sizeof texts[0], "%a, %d %b %Y %T %z", &parts) &&
                    strftime(texts[1], sizeof texts[1], "%A %B %e %Y %I:%M:%S %p", &parts) &&
                    strftime(texts[2], sizeof texts[2], "%d.%m.%Y %T", &parts) &&
                    strftime(texts[3], sizeof texts[3], "%Y/%m/%d %T %Z", &parts));
        for (size_t i = 0; i < ARRAY_LEN(texts); i++)
            assert_string_equal(read_time(texts[i]), clock_format(time, expected));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_way_to_write_it),
        cmocka_unit_test(whatever_strftime_writes_reads_back),
    };
    setenv("TZ", "CET-1", 1);
    tzset();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
