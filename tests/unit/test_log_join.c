#include "support/random.h"
#include "support/unit.h"
#include "trace/log/join.h"
#include "util/buf.h"

#include <stdio.h>
#include <stdlib.h>

#define MESSAGE "A1: action=sign flow=auth identity=alice reason=x"
#define BOUNCE "A1: to=<b@r.example>, relay=none, delay=1, dsn=5.1.1, status=bounced (x)"

enum {
    START = 1800000000
};

static bool describe(void *seen, const struct log_event *event)
{
    static const char *const kinds[] = {"message", "delivery", "removed", "complaint", "note"};
    buf_addf(seen, "%s:%s ", kinds[event->kind],
             event->message ? event->message->identity : log_note_value(&event->note, "key"));
    return true;
}

static void push(struct log_join *join, time_t time, const char *program, const char *text)
{
    struct log_record record = {.time = time, .program = span_of(program), .text = span_of(text)};
    assert_true(log_join_push(join, &record));
}

TEST(a_followed_log_needs_no_further_line)
{
    struct buf seen = {0};
    struct log_join *join = log_join_new(describe, &seen);
    push(join, START, "relayflowd", MESSAGE);
    push(join, START, "postfix/smtp", BOUNCE);
    assert_true(log_join_tick(join, 1000));
    assert_string_equal(buf_str(&seen), "");
    assert_true(log_join_tick(join, 1000 + LOG_JOIN_DELAY_MS));
    assert_string_equal(buf_str(&seen), "message:alice delivery:alice ");
    log_join_free(join);
    buf_free(&seen);
}

TEST(a_delivery_waits_for_a_file_that_lags_but_not_for_ever)
{
    struct buf seen = {0};
    struct log_join *join = log_join_new(describe, &seen);
    push(join, START, "postfix/smtp", "B" BOUNCE);
    push(join, START, "postfix/smtp", BOUNCE);
    assert_true(log_join_tick(join, 1000) && log_join_tick(join, 100000));
    push(join, START, "relayflowd", MESSAGE);
    assert_true(log_join_tick(join, 101000) && log_join_tick(join, 102000));
    assert_string_equal(buf_str(&seen), "delivery:alice message:alice ");
    assert_true(log_join_tick(join, 400000));
    assert_string_equal(buf_str(&seen), "delivery:alice message:alice delivery: ");
    log_join_free(join);
    buf_free(&seen);
}

TEST(a_slow_transfer_finds_its_line_in_a_file_that_is_ahead)
{
    struct buf seen = {0};
    struct log_join *join = log_join_new(describe, &seen);
    push(join, START + 90, "relayflowd", MESSAGE);
    push(join, START, "postfix/smtpd", "A1: client=unknown[192.0.2.1]");
    push(join, START + 90, "postfix/qmgr", "A1: from=<a>, size=1, nrcpt=1");
    push(join, START + 91, "postfix/smtp", BOUNCE);
    assert_true(log_join_flush(join));
    assert_string_equal(buf_str(&seen), "message:alice delivery:alice ");
    log_join_free(join);
    buf_free(&seen);
}

/* A relay with few queue ids. Each recipient is named after the login that wrote to it. */
enum {
    IDS = 40,
    MAILS = 2000,
    LINES_MAX = MAILS * 12
};

struct line {
    time_t time;
    size_t order;
    const char *program;
    char text[160];
};

struct relay {
    struct random random;
    time_t free_from[IDS];
    struct line lines[LINES_MAX];
    size_t count, bounces, joined;
};

PRINTF_LIKE(4, 5)
static void say(struct relay *relay, time_t time, const char *program, const char *format, ...)
{
    struct line *line = &relay->lines[relay->count];
    va_list args;
    *line = (struct line){.time = time, .order = relay->count++, .program = program};
    va_start(args, format);
    vsnprintf(line->text, sizeof line->text, format, args);
    va_end(args);
}

/* Returns IDS if the one that chance picks is in use. */
static size_t admit(struct relay *relay, time_t now, size_t mail, bool first)
{
    size_t id = random_below(&relay->random, IDS);
    if (relay->free_from[id] > now)
        return IDS;
    relay->free_from[id] = now + 1;
    say(relay, now, "postfix/smtpd", "%zX: client=unknown[192.0.2.1]", id);
    say(relay, now, "postfix/cleanup", "%zX: message-id=<%zu>", id, mail);
    if (first)
        say(relay, now, "relayflowd", "%zX: action=sign flow=auth identity=%zu reason=x", id, mail);
    return id;
}

static void send_one(struct relay *relay, time_t now, size_t mail)
{
    size_t id = admit(relay, now, mail, true);
    size_t next = id < IDS && mail % 2 ? admit(relay, now, mail, false) : IDS;
    if (id == IDS)
        return;
    say(relay, now, "postfix/qmgr", "%zX: from=<a>, size=1", id);
    if (next < IDS) {
        say(relay, now, "postfix/qmgr", "%zX: from=<a>, size=1", next);
        say(relay, now, "postfix/smtp",
            "%zX: to=<%zu>, relay=f[::1]:25, dsn=2.0.0, status=sent (queued as %zX)", id, mail,
            next);
        say(relay, now, "postfix/qmgr", "%zX: removed", id);
        id = next;
    }
    now += (time_t)random_below(&relay->random, 30);
    say(relay, now, "postfix/smtp", "%zX: to=<%zu>, relay=none, dsn=5.1.1, status=bounced (x)", id,
        mail);
    say(relay, now, "postfix/qmgr", "%zX: removed", id);
    relay->free_from[id] = now + 1;
    relay->bounces++;
}

static bool check_owner(void *data, const struct log_event *event)
{
    struct relay *relay = data;
    if (event->kind != EVENT_DELIVERY)
        return true;
    assert_non_null(event->message);
    assert_string_equal(event->message->identity, event->delivery.recipient);
    assert_int_not_equal(event->delivery.status, DELIVERY_SENT);
    relay->joined += event->delivery.status == DELIVERY_BOUNCED;
    return true;
}

static time_t lag; /* of the daemon's file behind the MTA's */

static int as_read(const void *left, const void *right)
{
    const struct line *a = left;
    const struct line *b = right;
    time_t difference = a->time - b->time + lag * ((a->program[0] == 'r') - (b->program[0] == 'r'));
    return difference ? (int)difference : (a->order > b->order) - (a->order < b->order);
}

TEST(reused_ids_find_their_flow_however_the_files_are_out_of_step)
{
    static const time_t lags[] = {0, 1, -1, 20, -20};
    for (size_t i = 0; i < ARRAY_LEN(lags); i++) {
        struct relay *relay = calloc(1, sizeof *relay);
        struct log_join *join = log_join_new(check_owner, relay);
        assert_non_null(relay);
        relay->random = random_start(i + 1);
        for (size_t mail = 0; mail < MAILS; mail++)
            send_one(relay, START + (time_t)mail, mail);
        lag = lags[i];
        qsort(relay->lines, relay->count, sizeof *relay->lines, as_read);
        for (const struct line *line = relay->lines; line < relay->lines + relay->count; line++)
            push(join, line->time, line->program, line->text);
        assert_true(log_join_flush(join));
        assert_true(relay->bounces > MAILS / 2);
        assert_int_equal(relay->joined, relay->bounces);
        log_join_free(join);
        free(relay);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_followed_log_needs_no_further_line),
        cmocka_unit_test(a_delivery_waits_for_a_file_that_lags_but_not_for_ever),
        cmocka_unit_test(a_slow_transfer_finds_its_line_in_a_file_that_is_ahead),
        cmocka_unit_test(reused_ids_find_their_flow_however_the_files_are_out_of_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
