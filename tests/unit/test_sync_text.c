/* The texts that sync reads and writes. */
#include "cli/opendkim/dsn.h"
#include "config/customer_table.h"
#include "support/random.h"
#include "support/unit.h"
#include "sync/customers/sheet.h"
#include "sync/keys/tsig_key.h"
#include "sync/postfix_file.h"

static time_t some_time(struct random *random)
{
    return (time_t)(1 + random_below(random, 4000000000U));
}

static struct key_state random_state(struct random *random, struct arena *arena)
{
    struct key_state state = {.joined = some_time(random)};
    for (size_t count = random_below(random, 6); count > 0; count--) {
        struct key_life key = {.selector = arena_printf(arena, "rf%zu", count),
                               .type = random_below(random, 2) ? KEY_RSA : KEY_ED25519,
                               .target = random_below(random, 2) ? "a.example" : NULL};
        time_t *steps[] = {&key.made,    &key.published, &key.signing, &key.due,
                           &key.revoked, &key.retired,   &key.stopped, &key.removed};
        for (size_t i = 0, last = random_below(random, ARRAY_LEN(steps)); i <= last; i++)
            *steps[i] = some_time(random);
        key_state_add(arena, &state, key);
    }
    return state;
}

TEST(a_state_reads_back_whole_or_not_at_all)
{
    struct random random = random_start(15);
    for (int round = 0; round < 200; round++) {
        struct arena arena = {0};
        struct key_state written = random_state(&random, &arena);
        struct key_state read = {0};
        struct buf text = {0};
        struct buf again = {0};
        struct error error;
        key_state_format(&text, &written);
        assert_true(key_state_parse(&arena, buf_span(&text), &read, &error));
        assert_int_equal(read.count, written.count);
        key_state_format(&again, &read);
        assert_string_equal(buf_str(&again), buf_str(&text));
        struct span cut = {text.data, random_below(&random, text.len - 1)};
        assert_false(key_state_parse(&arena, cut, &(struct key_state){0}, &error));
        buf_free(&text);
        buf_free(&again);
        arena_free(&arena);
    }
}

TEST(any_login_stays_one_login_of_its_own_customer)
{
    struct random random = random_start(16);
    for (int round = 0; round < 1000; round++) {
        struct arena arena = {0};
        struct sheet sheet = {.arena = &arena};
        struct problems problems = {0};
        struct reader reader = {.config = config_defaults(), .problems = &problems};
        struct buf login = {0};
        struct buf table = {0};
        random_text(&random, &login, 1 + random_below(&random, 8), "ab,;| \"\n#{}[]\\-");
        struct span wanted = span_trim(buf_span(&login));
        if (sheet_add(&sheet, "a.example", "logins", buf_str(&login)) && wanted.len) {
            sheet_format(&sheet, &table);
            customer_table_parse(&reader, "table", buf_span(&table));
            assert_int_equal(problems.count, 0);
            assert_int_equal(reader.config->customers.count, 1);
            assert_int_equal(reader.config->customers.items[0]->logins.count, 1);
            assert_true(span_is(wanted, reader.config->customers.items[0]->logins.items[0]));
        }
        customer_rows_free(&reader.rows);
        config_release(reader.config);
        buf_free(&login);
        buf_free(&table);
        arena_free(&arena);
    }
}

TEST(a_parameter_survives_folding_and_comments)
{
    static const char *const gaps[] = {" ", "\n ", "\r\n\t", "\n# hosts = no\n  ", "\n\n "};
    struct random random = random_start(17);
    for (int round = 0; round < 200; round++) {
        struct arena arena = {0};
        const char *gap[3];
        for (size_t i = 0; i < ARRAY_LEN(gap); i++)
            gap[i] = gaps[random_below(&random, ARRAY_LEN(gaps))];
        const char *text = arena_printf(&arena, "hosts = old\nhosts%s=%sa#1%sb=2\nghosts = c\n",
                                        gap[0], gap[1], gap[2]);
        assert_string_equal(postfix_parameter(&arena, span_of(text), "hosts"), "a#1 b=2");
        arena_free(&arena);
    }
}

TEST(tsig_keys_as_the_tools_write_them)
{
    static const char *const forms[] = {
        "key \"relayflow\" {\n\talgorithm hmac-sha256;\n\tsecret \"%s\";\n};\n",
        "// by hand\r\nkey relayflow. { secret \"%s\"; algorithm HMAC-SHA256; };\r\n",
        ("# hmac-sha256:other:AAAA\nkey:\n  - id: relayflow\n    algorithm: hmac-sha256\n"
         "    secret: %s\n"),
        "hmac-sha256:relayflow:%s\n"};
    struct random random = random_start(18);
    for (size_t round = 0; round < 400; round++) {
        struct arena arena = {0};
        struct buf secret = {0};
        struct tsig_key key;
        struct error error;
        struct span rest = span_of(forms[round % ARRAY_LEN(forms)]);
        struct span before;
        random_text(&random, &secret, 8, "Az0+/");
        span_cut_at(&rest, "%s", &before);
        const char *text =
            arena_printf(&arena, "%.*s%s%s", SPAN_ARG(before), buf_str(&secret), rest.p);
        assert_true(tsig_key_parse(&arena, span_of(text), &key, &error));
        assert_string_equal(key.name, "relayflow");
        assert_string_equal(key.algorithm, "hmac-sha256.");
        assert_string_equal(key.secret, buf_str(&secret));
        assert_false(tsig_key_parse(&arena, before, &key, &error));
        buf_free(&secret);
        arena_free(&arena);
    }
}

TEST(a_dsn_keeps_any_password)
{
    struct random random = random_start(19);
    for (int round = 0; round < 200; round++) {
        struct arena arena = {0};
        struct buf password = {0};
        struct sql_address address;
        struct error error;
        const char *query;
        random_text(&random, &password, 1 + random_below(&random, 8), "x@:/+?");
        const char *text = arena_printf(
            &arena, "mysql://u=40v:%s@3307+db.example/mail/table=t?keycol=k?datacol=a,b",
            buf_str(&password));
        assert_true(dsn_parse(&arena, span_of(text), &address, &query, &error));
        assert_string_equal(address.user, "u@v");
        assert_string_equal(address.password, buf_str(&password));
        assert_string_equal(address.hosts.items[0], "[db.example]:3307");
        assert_string_equal(address.name, "mail");
        assert_string_equal(query, "SELECT k, a,b FROM t");
        buf_free(&password);
        arena_free(&arena);
    }
}

TEST(a_mysql_url)
{
    struct arena arena = {0};
    struct sql_address address;
    struct error error;
    assert_true(sql_address_read(&arena, "mysql://a%40b@/mail?socket=/run/m.sock&tls_CAfile=/ca",
                                 NULL, "/", &address, &error));
    assert_string_equal(address.user, "a@b");
    assert_string_equal(address.hosts.items[0], "/run/m.sock");
    assert_string_equal(address.tls_ca_file, "/ca");
    assert_false(sql_address_read(&arena, "mysql://host/mail?ssl=1", NULL, "/", &address, &error));
    assert_false(sql_address_read(&arena, "mysql://host", NULL, "/", &address, &error));
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_state_reads_back_whole_or_not_at_all),
        cmocka_unit_test(any_login_stays_one_login_of_its_own_customer),
        cmocka_unit_test(a_parameter_survives_folding_and_comments),
        cmocka_unit_test(tsig_keys_as_the_tools_write_them),
        cmocka_unit_test(a_dsn_keeps_any_password),
        cmocka_unit_test(a_mysql_url),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
