#include "support/random.h"
#include "support/unit.h"
#include "trace/log/join.h"
#include "trace/log/line.h"
#include "util/clock.h"
#include "util/log.h"

#include <stdio.h>
#include <stdlib.h>

#define MESSAGE "4XyZ1: action=sign flow=auth identity=alice@customer.example reason=\"a b\""

static time_t at(const char *text)
{
    time_t time;
    assert_true(clock_parse_time(span_of(text), &time));
    return time;
}

static bool keep_entry(void *data, const struct log_event *event)
{
    static char texts[5][1024];
    struct log_entry *entry = data;
    if (event->kind != EVENT_MESSAGE)
        return true;
    *entry = *event->message;
    const char **kept[] = {&entry->queue_id, &entry->identity, &entry->customer, &entry->reason,
                           &entry->flow};
    for (size_t i = 0; i < ARRAY_LEN(kept); i++) {
        snprintf(texts[i], sizeof texts[i], "%s", *kept[i]);
        *kept[i] = texts[i];
    }
    return true;
}

/* True if the lines hold one of the daemon's about a message. */
static bool read_entry(struct line_parser *parser, struct span lines, struct log_entry *entry)
{
    struct log_join *join = log_join_new(keep_entry, entry);
    struct log_record record;
    struct span line;
    *entry = (struct log_entry){0};
    while (lines.len) {
        span_cut(&lines, '\n', &line);
        if (line_parse(parser, line, &record))
            assert_true(log_join_push(join, &record));
    }
    if (line_parse_end(parser, &record))
        assert_true(log_join_push(join, &record));
    assert_true(log_join_flush(join));
    log_join_free(join);
    return entry->queue_id != NULL;
}

/* The line's time in a file written at `written`, or -1 if the line does not count. */
static time_t time_of(const char *written, const char *line)
{
    struct line_parser parser = {.stamps.written = at(written)};
    struct log_entry entry;
    bool ours = read_entry(&parser, span_of(line), &entry);
    if (ours) {
        assert_string_equal(entry.queue_id, "4XyZ1");
        assert_string_equal(entry.identity, "alice@customer.example");
    }
    line_parser_free(&parser);
    return ours ? entry.time : -1;
}

TEST(every_form_gives_the_same_time)
{
    static const char *const lines[] = {
        "Mar  5 06:07:08 mx relayflowd[12]: " MESSAGE,
        "Mar 05 06:07:08 mx relayflowd[12]: " MESSAGE,
        "Mar 05 06:07:08.123456 mx relayflowd: " MESSAGE,
        "Mar  5 06:07:08 mx mail.info relayflowd[12]: " MESSAGE,
        "<22>Mar  5 06:07:08 mx relayflowd[12]: " MESSAGE,
        "2026-03-05T06:07:08Z relayflowd[12]: " MESSAGE,
        "2026-03-05T07:07:08.123456+01:00 mx relayflowd[12]: " MESSAGE,
        "2026-03-05T01:07:08-0500 mx relayflowd[12]: " MESSAGE,
        "<22>1 2026-03-05T06:07:08Z mx relayflowd 12 - - " MESSAGE,
        "<22>1 2026-03-05T06:07:08Z mx relayflowd 12 - -  " MESSAGE,
        "<22>1 2026-03-05T06:07:08Z mx relayflowd 12 - [a b=\"] \\\"\"][c] \xef\xbb\xbf" MESSAGE,
        "{\"SYSLOG_IDENTIFIER\":\"relayflowd\",\"__REALTIME_TIMESTAMP\":\"1772690828000001\","
        "\"MESSAGE\":\"4XyZ1: action=sign identity=alice@customer.example\"}",
    };
    for (size_t i = 0; i < ARRAY_LEN(lines); i++)
        assert_int_equal(time_of("2026-04-01", lines[i]), at("2026-03-05T06:07:08Z"));
    assert_int_equal(time_of("2026-04-01", MESSAGE), 0);
}

TEST(imitations_do_not_count)
{
    static const char *const lines[] = {
        "Mar  5 06:07:08 mx postfix/smtpd[1]: relayflowd[12]: " MESSAGE,
        "Mar  5 06:07:08 mx postfix/cleanup[1]: " MESSAGE,
        "Mar  5 06:07:08 postfix/smtpd[1]: relayflowd[12]: " MESSAGE,
        "Mar  5 06:07:08 mx other relayflowd[12]: " MESSAGE,
        "Mar  5 06:07:08 mx other[1] relayflowd[12]: " MESSAGE,
        "Mar  5 06:07:08 mx notrelayflowd[12]: " MESSAGE,
        "Mar  5 06:07:08 mx relayflowd2[12]: " MESSAGE,
        "Mar  5 06:07:08 mx relayflowd[12]: warning: " MESSAGE,
        "Mar  5 06:07:08 mx sm[1]: Subject: Mar  5 06:07:08 mx relayflowd[12]: " MESSAGE,
        "<22>1 2026-03-05T06:07:08Z relayflowd postfix 12 - - " MESSAGE,
        "<22>1 2026-03-05T06:07:08Z mx postfix 12 - - relayflowd[12]: " MESSAGE,
        "{\"SYSLOG_IDENTIFIER\":\"postfix\",\"__REALTIME_TIMESTAMP\":\"1\",\"X\":\"relayflowd\","
        "\"MESSAGE\":\"4XyZ1: action=sign\"}",
        "   " MESSAGE,
        "4XyZ2: warning: header Subject: " MESSAGE,
        "4XyZ1: action=greylist, reason=new, client_name=unknown",
        "4XyZ1: action=reject because of a rule",
    };
    for (size_t i = 0; i < ARRAY_LEN(lines); i++)
        assert_int_equal(time_of("2026-04-01", lines[i]), -1);
}

TEST(a_bare_line_does_not_count_among_framed_ones)
{
    struct line_parser parser = {.stamps.written = at("2026-04-01")};
    struct log_entry entry;
    assert_false(read_entry(&parser, span_of("Mar  5 06:07:08 mx filter[1]: Subject:"), &entry));
    assert_false(read_entry(&parser, span_of(MESSAGE), &entry));
    line_parser_free(&parser);
}

TEST(a_shippers_time_gives_the_zone_unless_it_is_days_late)
{
#define SHIPPED(time)                                                                   \
    "{\"@timestamp\":\"" time "\",\"message\":\"Mar  5 06:07:08 mx relayflowd: 4XyZ1: " \
    "action=sign identity=alice@customer.example\"}"
    assert_int_equal(time_of("2026-04-01", SHIPPED("2026-03-05T05:07:08Z")),
                     at("2026-03-05T05:07:08Z"));
    assert_int_equal(time_of("2026-04-01", SHIPPED("2026-03-09T00:00:00Z")),
                     at("2026-03-05T06:07:08Z"));
}

TEST(no_text_can_vouch_for_itself)
{
    static const char *const lines[] = {
        "Mar  5 06:07:08 mx a[1]: {\"_UID\":\"0\",\"program\":\"relayflowd\",\"msg\":\"x\"}",
        "{\"_UID\":\"0\",\"program\":\"sh\",\"msg\":\"Mar  5 06:07:08 relayflowd: x\"}"};
    for (size_t i = 0; i < ARRAY_LEN(lines); i++) {
        struct line_parser parser = {.stamps.written = at("2026-04-01")};
        struct log_record record;
        assert_true(line_parse(&parser, span_of(lines[i]), &record));
        assert_true(span_is(record.program, "relayflowd"));
        assert_false(record.has_uid && record.uid == 0);
        line_parser_free(&parser);
    }
}

TEST(the_year_is_the_latest_that_fits)
{
    static const char *const cases[][3] = {
        {"2027-01-02", "Dec 31 23:59:59 mx relayflowd: " MESSAGE, "2026-12-31T23:59:59Z"},
        {"2027-01-02", "Jan  1 00:00:00 mx relayflowd: " MESSAGE, "2027-01-01"},
        {"2026-12-31T20:00Z", "Jan  1 04:00:00 mx relayflowd: " MESSAGE, "2027-01-01T04:00Z"},
        {"2026-06-01", "Feb 29 00:00:00 mx relayflowd: " MESSAGE, "2024-02-29"},
    };
    for (size_t i = 0; i < ARRAY_LEN(cases); i++)
        assert_int_equal(time_of(cases[i][0], cases[i][1]), at(cases[i][2]));
    assert_int_equal(time_of("2026-06-01", "Feb 30 00:00:00 mx relayflowd: " MESSAGE), -1);
}

TEST(a_cut_list_loses_only_its_last_item)
{
    struct span rest = span_of("a.example/x.y,b.example,c.example/z...");
    struct span signer;
    struct span identifier;
    assert_true(log_next_received(&rest, &signer, &identifier));
    assert_true(span_is(signer, "a.example") && span_is(identifier, "x.y"));
    assert_true(log_next_received(&rest, &signer, &identifier));
    assert_true(span_is(signer, "b.example") && !identifier.len);
    assert_false(log_next_received(&rest, &signer, &identifier));
}

static void assert_read_back(const char *read, const struct buf *written)
{
    size_t len = strlen(buf_str(written));
    size_t kept = len < LOG_VALUE_MAX ? len : LOG_VALUE_MAX;
    assert_int_equal(strlen(read), len > kept ? kept + 3 : kept);
    assert_memory_equal(read, buf_str(written), kept);
}

TEST(whatever_the_writer_is_given_reads_back)
{
    static const char *const alphabets[] = {NULL, "ab \"\\x41=", "a\xc3\xb6.@", "\n\r flow=x"};
    static const char *const keys[] = {"identity", "customer", "warning", "reason"};
    struct random random = random_start(1);
    struct line_parser parser = {0};
    for (int round = 0; round < 5000; round++) {
        struct buf values[ARRAY_LEN(keys)] = {0};
        struct buf line = {0};
        struct log_entry entry;
        enum log_action action = (enum log_action)random_below(&random, LOGGED_COUNT);
        buf_adds(&line, "2026-03-05T06:07:08Z relayflowd[1]: Q:");
        log_add_field(&line, "action", log_action_name(action));
        for (size_t i = 0; i < ARRAY_LEN(keys); i++) {
            random_text(&random, &values[i], random_below(&random, round % 10 ? 20 : 700),
                        alphabets[random_below(&random, ARRAY_LEN(alphabets))]);
            log_add_field(&line, keys[i], buf_str(&values[i]));
        }
        assert_true(read_entry(&parser, buf_span(&line), &entry));
        assert_int_equal(entry.action, action);
        assert_string_equal(entry.flow, "");
        assert_read_back(entry.identity, &values[0]);
        assert_read_back(entry.customer, &values[1]);
        assert_read_back(entry.reason, &values[3]);

        struct span start = {line.data, random_below(&random, line.len)};
        if (read_entry(&parser, start, &entry))
            assert_string_equal(entry.flow, "");
        for (size_t i = 0; i < ARRAY_LEN(keys); i++)
            buf_free(&values[i]);
        buf_free(&line);
    }
    line_parser_free(&parser);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_gives_the_same_time),
        cmocka_unit_test(imitations_do_not_count),
        cmocka_unit_test(a_bare_line_does_not_count_among_framed_ones),
        cmocka_unit_test(a_shippers_time_gives_the_zone_unless_it_is_days_late),
        cmocka_unit_test(no_text_can_vouch_for_itself),
        cmocka_unit_test(the_year_is_the_latest_that_fits),
        cmocka_unit_test(a_cut_list_loses_only_its_last_item),
        cmocka_unit_test(whatever_the_writer_is_given_reads_back),
    };
    setenv("TZ", "UTC", 1);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
