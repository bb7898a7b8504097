#include "cli/opendkim/dataset.h"
#include "cli/opendkim/hosts.h"
#include "support/random.h"
#include "support/unit.h"
#include "util/ip.h"
#include "util/text.h"

#include <fnmatch.h>

TEST(patterns_match_as_fnmatch_does)
{
    struct random random = random_start(4);
    for (int round = 0; round < 20000; round++) {
        struct buf pattern = {0};
        struct buf text = {0};
        random_text(&random, &pattern, random_below(&random, 6), "aB.@**");
        random_text(&random, &text, random_below(&random, 7), "Ab.@");
        assert_int_equal(text_matches(buf_str(&pattern), buf_str(&text)),
                         fnmatch(buf_str(&pattern), buf_str(&text), FNM_CASEFOLD) == 0);
        buf_free(&pattern);
        buf_free(&text);
    }
}

static bool is_listed(const struct strings *networks, uint8_t host)
{
    struct ip ip = {4, {192, 0, 2, host}};
    struct ip_network network;
    struct error error;
    for (size_t i = 0; i < networks->count; i++) {
        assert_true(ip_network_parse(span_of(networks->items[i]), &network, &error));
        if (ip_network_contains(&network, &ip))
            return true;
    }
    return false;
}

TEST(the_most_exact_entry_decides_for_each_host)
{
    struct random random = random_start(5);
    for (int round = 0; round < 300; round++) {
        struct arena arena = {0};
        struct buf list = {0};
        bool expected[256] = {0};
        for (unsigned prefix = 24; prefix <= 32; prefix += 1 + (unsigned)random_below(&random, 2)) {
            size_t size = (size_t)1 << (32 - prefix);
            size_t start = random_below(&random, 64) / size * size;
            bool included = random_below(&random, 2);
            buf_addf(&list, "%s192.0.2.%zu/%u, ", included ? "" : "!", start, prefix);
            for (size_t host = start; host < start + size; host++)
                expected[host] = included;
        }
        struct parameter parameter = {"InternalHosts", buf_str(&list), "test:1", false};
        struct import import = {.arena = &arena, .parameters = &parameter, .parameter_count = 1};
        struct strings networks = {0};
        import_hosts(&import, &networks);
        for (size_t host = 0; host < ARRAY_LEN(expected); host++)
            assert_int_equal(is_listed(&networks, (uint8_t)host), expected[host]);
        buf_free(&list);
        arena_free(&arena);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(patterns_match_as_fnmatch_does),
        cmocka_unit_test(the_most_exact_entry_decides_for_each_host),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
