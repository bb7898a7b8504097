#include "support/random.h"
#include "support/unit.h"
#include "util/arena.h"
#include "util/base64.h"
#include "util/clock.h"
#include "util/endpoint.h"
#include "util/invariant.h"
#include "util/ip.h"
#include "util/log.h"
#include "util/map.h"
#include "util/text.h"

#include <openssl/evp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

TEST(a_buffer_remembers_a_failure)
{
    struct buf buf = {0};
    buf_addf(&buf, "%0300d", 7);
    assert_int_equal(buf.len, 300);
    assert_null(buf_reserve(&buf, SIZE_MAX / 2));
    buf_adds(&buf, "more");
    buf_truncate(&buf, 2);
    assert_true(buf.failed);
    assert_string_equal(buf_str(&buf), "00");

    struct arena arena = {0};
    assert_null(arena_take(&arena, &buf));
    assert_true(arena.failed);
    arena_free(&arena);
}

TEST(an_array_grows_and_keeps_its_items)
{
    struct arena arena = {0};
    size_t *items = NULL;
    for (size_t i = 0; i < 1000; i++) {
        items = arena_grow(&arena, items, i, sizeof *items);
        assert_int_equal(items[i], 0);
        items[i] = i;
    }
    for (size_t i = 0; i < 1000; i++)
        assert_int_equal(items[i], i);
    assert_null(arena_array(&arena, SIZE_MAX / 2, 4));
    arena_free(&arena);
}

TEST(a_map_agrees_with_an_array)
{
    enum {
        KEYS = 500
    };
    static char keys[KEYS][24];
    void *model[KEYS] = {0};
    struct random random = random_start(1);
    struct map map = {0};
    size_t count = 0;
    for (int i = 0; i < KEYS; i++)
        snprintf(keys[i], sizeof keys[i], "%0*d", 3 + i % 17, i);
    for (int step = 0; step < 50000; step++) {
        size_t i = random_below(&random, KEYS);
        assert_ptr_equal(map_get(&map, span_of(keys[i])), model[i]);
        count -= model[i] != NULL;
        if (random_below(&random, 2)) {
            assert_true(map_put(&map, span_of(keys[i]), model[i] = keys[i]));
            count++;
        } else {
            assert_ptr_equal(map_remove(&map, span_of(keys[i])), model[i]);
            model[i] = NULL;
        }
        assert_int_equal(map.count, count);
    }
    map_free(&map);
}

TEST(base64_agrees_with_openssl)
{
    struct random random = random_start(2);
    for (size_t len = 0; len < 200; len++) {
        struct buf bytes = {0};
        struct buf text = {0};
        struct buf back = {0};
        unsigned char theirs[300];
        random_text(&random, &bytes, len, NULL);
        base64_encode(&text, buf_str(&bytes), len);
        EVP_EncodeBlock(theirs, (const unsigned char *)buf_str(&bytes), (int)len);
        assert_string_equal(buf_str(&text), (char *)theirs);
        buf_adds(&text, "\r\n\t");
        assert_true(base64_decode(&back, buf_span(&text)));
        assert_true(span_equal(buf_span(&back), buf_span(&bytes)));
        buf_free(&bytes);
        buf_free(&text);
        buf_free(&back);
    }
}

TEST(what_is_not_base64_adds_nothing)
{
    static const char *const texts[] = {"A", "AAAAA", "AA=A", "AAAA=", "AA===", "A-AA", "AA\fA"};
    struct buf out = {0};
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        assert_false(base64_decode(&out, span_of(texts[i])));
    assert_int_equal(out.len, 0);
    buf_free(&out);
}

TEST(any_bytes_make_one_printable_log_field)
{
    struct random random = random_start(3);
    for (int round = 0; round < 3000; round++) {
        struct buf value = {0};
        struct buf line = {0};
        random_text(&random, &value, random_below(&random, 600),
                    round % 2 ? NULL : "a\"\\ =\n\xc3\xa4");
        log_add_field(&line, "k", buf_str(&value));
        assert_true(utf8_is_valid(buf_span(&line)));
        bool quoted = line.data[3] == '"';
        for (size_t i = 4; i + 1 < line.len; i++) {
            assert_true((unsigned char)line.data[i] >= (quoted ? ' ' : '!') && line.data[i] != '"');
            i += line.data[i] == '\\';
        }
        buf_free(&value);
        buf_free(&line);
    }
}

TEST(only_well_formed_utf8_is_valid)
{
    static const char *const broken[] = {"\x80", "\xc0\x80", "\xe2\x82", "\xed\xa0\x80",
                                         "\xf4\x90\x80\x80"};
    assert_true(utf8_is_valid(span_of("a\xc3\xa4\xe2\x82\xac\xf4\x8f\xbf\xbf")));
    for (size_t i = 0; i < ARRAY_LEN(broken); i++)
        assert_false(utf8_is_valid(span_of(broken[i])));
}

TEST(times_read_back)
{
    static const char *const noon[] = {"2026-01-31 12:00", "2026-01-31T13:30:00.25+01:30",
                                       "2026-01-31T07:00:00-0500"};
    static const char *const wrong[] = {"2026-02-29", "2026-00-10", "2026-01-31T24:00",
                                        "31.01.2026", "2026-01-31x"};
    struct random random = random_start(4);
    char text[CLOCK_TEXT_SIZE];
    time_t back;
    for (int round = 0; round < 2000; round++) {
        time_t when = (time_t)random_below(&random, INT32_MAX);
        assert_true(clock_parse_time(span_of(clock_format(when, text)), &back));
        assert_int_equal(back, when);
    }
    for (size_t i = 0; i < ARRAY_LEN(noon); i++) {
        assert_true(clock_parse_time(span_of(noon[i]), &back));
        assert_int_equal(back, 1769860800);
    }
    for (size_t i = 0; i < ARRAY_LEN(wrong); i++)
        assert_false(clock_parse_time(span_of(wrong[i]), &back));
}

TEST(a_network_ends_at_its_prefix)
{
    struct random random = random_start(5);
    for (int round = 0; round < 2000; round++) {
        struct ip ip = {.version = round % 2 ? 4 : 6};
        struct ip_network back;
        struct error error;
        char text[IP_NETWORK_TEXT_SIZE];
        for (unsigned i = 0; i < ip_bits(&ip) / 8; i++)
            ip.bytes[i] = (uint8_t)random_next(&random);
        unsigned prefix = (unsigned)random_below(&random, ip_bits(&ip) + 1);
        unsigned bit = (unsigned)random_below(&random, ip_bits(&ip));
        struct ip_network network = ip_network_of(&ip, prefix);
        assert_true(ip_network_parse(span_of(ip_network_format(&network, text)), &back, &error));
        ip.bytes[bit / 8] ^= (uint8_t)(0x80 >> bit % 8);
        assert_int_equal(ip_network_contains(&back, &ip), bit >= prefix);
    }
}

TEST(sockets_in_every_form)
{
    static const char *const forms[][2] = {{"unix:/a/b", "unix:/a/b"},
                                           {"local:b", "unix:/etc/b"},
                                           {"inet:25", "inet:25@127.0.0.1"},
                                           {"inet:localhost:25", "inet:25@localhost"},
                                           {"inet6:25@[::1]", "inet6:25@::1"},
                                           {"[::1]:25", "inet6:25@::1"},
                                           {"inet6:25", "inet6:25@::1"},
                                           {"inet:0@localhost", NULL},
                                           {"inet:25@a b", NULL},
                                           {"unix:", NULL},
                                           {"milter.sock", NULL}};
    for (size_t i = 0; i < ARRAY_LEN(forms); i++) {
        struct endpoint endpoint;
        struct error error;
        char text[ENDPOINT_TEXT_SIZE];
        assert_int_equal(endpoint_parse(forms[i][0], "/etc", &endpoint, &error),
                         forms[i][1] != NULL);
        if (forms[i][1])
            assert_string_equal(endpoint_format(&endpoint, text), forms[i][1]);
    }
}

TEST(a_broken_invariant_fails_the_work_or_aborts)
{
    struct arena arena = {0};
    int status;
    unsetenv("RELAYFLOW_ABORT_ON_BUG");
    assert_true(INVARIANT(&arena, !arena.blocks));
    assert_false(arena.failed);
    assert_false(INVARIANT(&arena, arena.blocks));
    assert_true(arena.failed);
    assert_non_null(strstr(arena.bug, "test_util.c"));
    arena_free(&arena);

    setenv("RELAYFLOW_ABORT_ON_BUG", "1", 1);
    if (fork() == 0)
        _exit(INVARIANT(&arena, arena.blocks));
    assert_true(wait(&status) > 0 && WIFSIGNALED(status));
    assert_int_equal(WTERMSIG(status), SIGABRT);
}

TEST(words_digits_escapes_and_separators)
{
    struct span rest = span_of("a--b--"), item;
    assert_true(span_is_word(span_of("a-1"), "_-"));
    assert_false(span_is_word(span_of(""), "-"));
    assert_false(span_is_word((struct span){"a\0b", 3}, "-"));
    assert_true(span_is(span_leading_word(span_of("a-1.b"), "-"), "a-1"));
    assert_true(span_is(span_leading_digits(span_of("12a3")), "12"));
    assert_int_equal(span_hex_escape(span_of("%fFx"), '%'), 255);
    assert_int_equal(span_hex_escape((struct span){"%2F", 2}, '%'), -1);
    assert_int_equal(span_hex_escape(span_of("=2F"), '%'), -1);
    assert_true(span_cut_at(&rest, "--", &item) && span_is(item, "a"));
    assert_false(span_cut_at(&rest, "---", &item));
    assert_true(span_is(rest, "b--"));
    assert_false(span_contains((struct span){0}, "a"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(words_digits_escapes_and_separators),
        cmocka_unit_test(a_buffer_remembers_a_failure),
        cmocka_unit_test(an_array_grows_and_keeps_its_items),
        cmocka_unit_test(a_map_agrees_with_an_array),
        cmocka_unit_test(base64_agrees_with_openssl),
        cmocka_unit_test(what_is_not_base64_adds_nothing),
        cmocka_unit_test(any_bytes_make_one_printable_log_field),
        cmocka_unit_test(only_well_formed_utf8_is_valid),
        cmocka_unit_test(times_read_back),
        cmocka_unit_test(a_network_ends_at_its_prefix),
        cmocka_unit_test(sockets_in_every_form),
        cmocka_unit_test(a_broken_invariant_fails_the_work_or_aborts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
