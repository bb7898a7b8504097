#include "cli/check/sendmail_cf.h"
#include "cli/postfix/networks.h"
#include "cli/postfix/postconf.h"
#include "support/random.h"
#include "support/unit.h"

TEST(test_services_read_back)
{
    static const char *const values[] = {"", "a,b", "a b", "{ x, y=z }", "a=b", "-o", "[::1]:25"};
    struct random random = random_start(12);
    for (int round = 0; round < 500; round++) {
        struct arena arena = {0};
        struct postconf postconf = {.arena = &arena};
        struct buf text = {0};
        const char *last[4] = {0};
        buf_adds(&text, "smtp inet n - n - - smtpd -o n0=replaced\nsmtp  inet n - y - - smtpd -v");
        for (size_t count = random_below(&random, 8); count; count--) {
            size_t name = random_below(&random, ARRAY_LEN(last));
            last[name] = values[random_below(&random, ARRAY_LEN(values))];
            buf_addf(&text, strchr(last[name], ' ') ? " -o {n%zu=%s}" : " -o n%zu=%s", name,
                     last[name]);
        }
        postconf_parse_master(&postconf, buf_span(&text));
        assert_int_equal(postconf.service_count, 1);
        assert_true(postconf.services[0].chroot);
        for (size_t i = 0; i < ARRAY_LEN(last); i++)
            assert_string_equal(
                postconf_value(&postconf, postconf.services, arena_printf(&arena, "n%zu", i)),
                last[i] ? last[i] : "");
        buf_free(&text);
        arena_free(&arena);
    }
}

/* As Postfix reads the list: the first match decides. */
static bool admits(struct arena *arena, const char *list, const char *address)
{
    struct strings items = postconf_split(arena, list);
    struct ip ip;
    assert_true(ip_parse(span_of(address), &ip));
    for (size_t i = 0; i < items.count; i++) {
        bool negated = items.items[i][0] == '!';
        struct ip_network network;
        struct error error;
        if (!ip_network_parse(span_of(items.items[i] + negated), &network, &error) ||
            ip_network_contains(&network, &ip))
            return !negated;
    }
    return false;
}

TEST(test_only_the_machine_is_shut_out)
{
    static const char *const items[] = {
        "127.0.0.0/8",  "127.0.0.1",  "!127.0.0.0/8", "[::1]/128",     "[::]/0",    "0.0.0.0/0",
        "192.0.2.0/24", "!192.0.2.9", "192.0.2.1",    "!192.0.2.0/25", "hash:/all", "!127.0.0.1"};
    static const char *const own[] = {"127.0.0.1", "127.9.9.9", "::1", "192.0.2.1"};
    static const char *const others[] = {"192.0.2.9", "192.0.2.200", "203.0.113.1", "2001:db8::1"};
    struct ip_network addresses[] = {
        {{4, {127}}, 8}, {{6, {[15] = 1}}, 128}, {{4, {192, 0, 2, 1}}, 32}};
    const struct networks machine = {addresses, ARRAY_LEN(addresses)};
    struct random random = random_start(12);
    for (int round = 0; round < 2000; round++) {
        struct arena arena = {0};
        const char *before = "";
        for (size_t count = random_below(&random, 5); count; count--)
            before = arena_printf(&arena, "%s %s", before,
                                  items[random_below(&random, ARRAY_LEN(items))]);
        const char *changed = postfix_networks_without(&arena, before, &machine);
        const char *after = changed ? changed : before;
        for (size_t i = 0; i < ARRAY_LEN(own); i++) {
            assert_false(admits(&arena, after, own[i]));
            assert_int_equal(admits(&arena, after, others[i]), admits(&arena, before, others[i]));
        }
        assert_null(postfix_networks_without(&arena, after, &machine));
        arena_free(&arena);
    }
}

TEST(test_sendmail_lines_may_be_folded_anywhere)
{
    static const char *const gaps[] = {"", " ", "\n\t", "\r\n  "};
    struct random random = random_start(12);
    for (int round = 0; round < 200; round++) {
        struct arena arena = {0};
        const char *gap = gaps[random_below(&random, ARRAY_LEN(gaps))];
        const char *other = gaps[random_below(&random, ARRAY_LEN(gaps))];
        struct sendmail_cf cf = sendmail_cf_parse(
            &arena, span_of(arena_printf(&arena,
                                         "#Xold\n\tS=no\nXa,%sSocket=%sunix:/s%s, F=T\n"
                                         "O Name=1\n#O Name=3\nO name%s=%s2\r\n",
                                         gap, other, gap, other, gap)));
        struct strings filters = sendmail_cf_lines(&cf, "X");
        assert_int_equal(filters.count, 1);
        assert_string_equal(sendmail_cf_field(&arena, filters.items[0], 'S'), "unix:/s");
        assert_string_equal(sendmail_cf_option(&cf, "Name", ""), "2");
        arena_free(&arena);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_services_read_back),
        cmocka_unit_test(test_only_the_machine_is_shut_out),
        cmocka_unit_test(test_sendmail_lines_may_be_folded_anywhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
