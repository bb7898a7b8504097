/* Limits, lines of blocks and Redis URLs, as text. */
#include "policy/block.h"
#include "policy/percent.h"
#include "policy/redis_url.h"
#include "policy/target.h"
#include "policy/typed_name.h"
#include "support/random.h"
#include "support/unit.h"

static struct error error;

TEST(limits_are_read_in_their_usual_spellings)
{
    static const char *const cases[][2] = {
        {"100/1h", "100/1h"},
        {" 100 / hour ", "100/1h"},
        {"100 Messages/60m", "100/1h"},
        {"5recipients/d", "5 recipients/1d"},
        {"1 recipient/90s", "1 recipients/90s"},
    };
    for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
        struct rate rate;
        struct buf text = {0};
        assert_true(rate_parse(cases[i][0], &rate, &error));
        rate_format(&text, &rate);
        assert_string_equal(buf_str(&text), cases[i][1]);
        buf_free(&text);
    }
}

TEST(doubtful_limits_are_refused)
{
    static const char *const cases[] = {"",       "100",    "/1h",    "100/",
                                        "100/60", "0/1h",   "-1/1h",  "1,000/1h",
                                        "1k/1h",  "1/0s",   "1/5ms",  "1/400d",
                                        "1.5/1h", "1/1h/2", "5 kb/h", "99999999999999999999/1h"};
    for (size_t i = 0; i < ARRAY_LEN(cases); i++)
        assert_false(rate_parse(cases[i], &(struct rate){0}, &error));
}

TEST(random_limits_read_back)
{
    struct random random = random_start(1);
    for (int i = 0; i < 2000; i++) {
        struct rate rate = {1 + random_below(&random, 1000000),
                            (int64_t)(1 + random_below(&random, 8000)) * (i % 3 ? 1000 : 3600000),
                            i % 2};
        struct rate read;
        struct buf text = {0};
        rate_format(&text, &rate);
        assert_true(rate_parse(buf_str(&text), &read, &error));
        assert_true(read.count == rate.count && read.period_ms == rate.period_ms &&
                    read.recipients == rate.recipients);
        buf_free(&text);
    }
}

TEST(a_block_is_read_into_one_spelling)
{
    struct arena arena = {0};
    struct block block;
    assert_true(block_parse(
        &arena, span_of("Signer\tBücher.Example./Tok.L+x until=2030-01-01 # why"), &block, &error));
    assert_string_equal(block.target, "signer xn--bcher-kva.example/Tok.L");
    assert_int_equal(block.action, POLICY_REJECT);
    assert_true(block_is_active(&block, 1893455999));
    assert_false(block_is_active(&block, 1893456000));

    static const char *const bad[] = {"login",
                                      "host a.example",
                                      "login a b",
                                      "login a%",
                                      "login a%00",
                                      "rfid short",
                                      "login j\xf6rg",
                                      "signer /tok",
                                      "signer a.example/a.b.c",
                                      "login a until=soon",
                                      "login a action=accept"};
    for (size_t i = 0; i < ARRAY_LEN(bad); i++)
        assert_false(block_parse(&arena, span_of(bad[i]), &block, &error));
    arena_free(&arena);
}

/* The target of a line of the block file, or NULL. */
static const char *target_of(struct arena *arena, const char *typed)
{
    struct buf line = {0};
    struct block block;
    bool good = typed_block_line(&line, span_of(typed), &error) &&
                block_parse(arena, buf_span(&line), &block, &error);
    buf_free(&line);
    return good ? block.target : NULL;
}

TEST(what_people_type_around_a_name_comes_off)
{
    static const char *const around[][2] = {
        {"<", ">"},     {"\"", "\""},           {"'", "'"},  {"`", "`"},        {"(", ")"},
        {"[", "]"},     {"**", "**"},           {"«", "»"},  {"„", "“"},        {"", ","},
        {"", ";"},      {"mailto:", ""},        {"", "."},   {"identity=", ""}, {"\u00a0", ""},
        {"", "\u200b"}, {"sasl_username=", ""}, {"＜", "＞"}};
    static const char *const cores[] = {"o'b@A.example", "O'Brien, Jo <o'b@a.example>",
                                        "o'b@a.example (Jo)", "o'b@a.example<mailto:o'b@a.example>",
                                        "mailto:o'b@a.example?subject=x"};
    struct random random = random_start(4);
    for (int i = 0; i < 3000; i++) {
        struct arena arena = {0};
        const char *name = cores[random_below(&random, ARRAY_LEN(cores))];
        for (size_t layers = random_below(&random, 4); layers > 0; layers--) {
            const char *const *pair = around[random_below(&random, ARRAY_LEN(around))];
            name = arena_printf(&arena, "%s%s%s", pair[0], name, pair[1]);
        }
        const char *line =
            arena_printf(&arena, "Login%s%s action=defer", i % 2 ? ": " : "\t", name);
        const char *target = target_of(&arena, line);
        assert_string_equal(target ? target : line, "login o'b@a.example");
        arena_free(&arena);
    }
}

TEST(other_kinds_of_name_are_cleaned_too)
{
    static const char *const cases[][2] = {
        {"rfid=7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6", "rfid 7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6"},
        {"rfid policy.rfid=\".GmYjGITnUXYxYTp6\";", "rfid .GmYjGITnUXYxYTp6"},
        {"customer *@Customer.Example,", "customer customer.example"},
        {"signer received=esp.example/t.a.", "signer esp.example/t.a"},
        {"login dave, # ticket", "login dave"}};
    struct arena arena = {0};
    for (size_t i = 0; i < ARRAY_LEN(cases); i++)
        assert_string_equal(target_of(&arena, cases[i][0]), cases[i][1]);
    arena_free(&arena);
}

TEST(what_may_not_be_one_name_is_refused)
{
    static const char *const cases[] = {"login a@b.example,c@d.example",
                                        "login a@b.example c@d.example",
                                        "login a@b.example <c@d.example>",
                                        "login xa@b.example <a@b.example>",
                                        "login <a@b.example",
                                        "login a@b.example#why",
                                        "login a@b.example untl=2030-01-01",
                                        "login @b.example",
                                        "login a*",
                                        "login a@",
                                        "login dave.",
                                        "login <>",
                                        "login until=2030-01-01",
                                        "a@b.example",
                                        "customer a.example b.example"};
    struct arena arena = {0};
    for (size_t i = 0; i < ARRAY_LEN(cases); i++)
        assert_null(target_of(&arena, cases[i]));
    arena_free(&arena);
}

TEST(random_blocks_stay_one_line_and_read_back)
{
    struct random random = random_start(2);
    for (int i = 0; i < 2000; i++) {
        struct arena arena = {0};
        struct buf text = {0}, line = {0};
        random_text(&random, &text, 1 + random_below(&random, 20), "ad@.<>\"*, %#=\n\r\t/\xc3\xff");
        const char *target = target_read(&arena, span_of("login"), text.data, &error);
        struct block read, block = {target, POLICY_DEFER, 1,
                                    1 + (time_t)random_below(&random, 2000000000), text.data};
        block_format(&line, &block);
        assert_null(strpbrk(buf_str(&line), "\r\n"));
        assert_true(block_parse(&arena, buf_span(&line), &read, &error));
        assert_string_equal(read.target, block.target);
        assert_string_equal(target_of(&arena, buf_str(&line)), block.target);
        assert_string_equal(read.note, block.note);
        assert_true(read.until == block.until && read.since == 1 && read.action == POLICY_DEFER);
        buf_free(&text);
        buf_free(&line);
        arena_free(&arena);
    }
}

TEST(redis_urls_give_their_parts)
{
    struct redis_url url;
    assert_true(redis_url_parse("redis://me:p@s/s%25@db.example/2?timeout=1s", &url, &error));
    assert_string_equal(url.name, "db.example:6379");
    assert_string_equal(url.user, "me");
    assert_string_equal(url.password, "p@s/s%");
    assert_true(url.database == 2 && url.timeout_ms == 1000);
    assert_true(redis_url_parse("redis://[::1]:7000/", &url, &error));
    assert_string_equal(url.endpoint.host, "::1");
    assert_int_equal(url.endpoint.port, 7000);
    assert_true(redis_url_parse("unix://:pw@/run/r.sock?db=3", &url, &error));
    assert_string_equal(url.endpoint.path, "/run/r.sock");
    assert_string_equal(url.password, "pw");
    assert_true(redis_url_parse("unix:/run/a@b.sock", &url, &error));
    assert_string_equal(url.endpoint.path, "/run/a@b.sock");
}

TEST(bad_redis_urls_are_refused_without_being_quoted)
{
    static const char *const cases[] = {"",
                                        "hunter2",
                                        "redis://",
                                        "redis://:hunter2@",
                                        "redis://:hunter2",
                                        "rediss://:hunter2@h",
                                        "redis://h:0",
                                        "redis://h:65536",
                                        "redis://h/hunter2",
                                        "redis://h?password=hunter2",
                                        "redis://:hunter2%@h",
                                        "redis://[::1",
                                        "redis://h?timeout=0ms",
                                        "unix:r.sock",
                                        "unix:"};
    for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
        struct redis_url url;
        assert_false(redis_url_parse(cases[i], &url, &error));
        assert_null(strstr(error.text, "hunter2"));
    }
}

TEST(any_redis_password_reads_back)
{
    struct random random = random_start(3);
    for (int i = 0; i < 2000; i++) {
        struct buf password = {0}, text = {0};
        struct redis_url url;
        random_text(&random, &password, 1 + random_below(&random, 30), "a:@/?&=%# []\xe9");
        buf_adds(&text, "redis://:");
        percent_encode(&text, password.data);
        buf_adds(&text, "@127.0.0.1:1");
        assert_true(redis_url_parse(text.data, &url, &error));
        assert_string_equal(url.password, password.data);
        assert_string_equal(url.name, "127.0.0.1:1");
        buf_free(&password);
        buf_free(&text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(limits_are_read_in_their_usual_spellings),
        cmocka_unit_test(doubtful_limits_are_refused),
        cmocka_unit_test(random_limits_read_back),
        cmocka_unit_test(a_block_is_read_into_one_spelling),
        cmocka_unit_test(what_people_type_around_a_name_comes_off),
        cmocka_unit_test(other_kinds_of_name_are_cleaned_too),
        cmocka_unit_test(what_may_not_be_one_name_is_refused),
        cmocka_unit_test(random_blocks_stay_one_line_and_read_back),
        cmocka_unit_test(redis_urls_give_their_parts),
        cmocka_unit_test(bad_redis_urls_are_refused_without_being_quoted),
        cmocka_unit_test(any_redis_password_reads_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
