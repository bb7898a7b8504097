#include "policy/counter.h"
#include "support/random.h"
#include "support/unit.h"

static struct charge charge_on(size_t number, uint64_t most, int64_t period_ms)
{
    struct charge charge = {.limit = {most, period_ms, false}, .cost = 1, .spend = true};
    memcpy(charge.id.bytes, &number, sizeof number);
    return charge;
}

static bool passes(struct counters *counters, struct charge charge, int64_t now_ms)
{
    assert_true(counters_take(counters, &charge, 1, now_ms));
    return !charge.full;
}

TEST(a_window_lasts_one_period_from_its_first_message)
{
    struct counters *counters = counters_new();
    assert_true(passes(counters, charge_on(1, 2, 1000), 500));
    assert_true(passes(counters, charge_on(1, 2, 1000), 1400));
    assert_false(passes(counters, charge_on(1, 2, 1000), 1499));
    assert_true(passes(counters, charge_on(1, 2, 1000), 1500));
    assert_int_equal(counters_size(counters, 2499), 1);
    assert_int_equal(counters_size(counters, 2500), 0);
    counters_free(counters);
}

TEST(random_charges_agree_with_a_plain_table)
{
    struct {
        uint64_t used;
        int64_t ends_ms;
    } table[40] = {0};
    struct counters *counters = counters_new();
    struct random random = random_start(5);
    for (int64_t now = 1; now < 100000; now += (int64_t)random_below(&random, 5)) {
        size_t which[] = {random_below(&random, 20), 20 + random_below(&random, 20)}, live = 0;
        struct charge charges[2];
        bool fits = true;
        for (size_t i = 0; i < ARRAY_LEN(table); i++)
            table[i].used *= table[i].ends_ms > now;
        for (size_t i = 0; i < 2; i++) {
            charges[i] = charge_on(which[i], 9, 50 + 20 * (int64_t)which[i]);
            charges[i].cost = 1 + random_below(&random, 3);
            fits &= table[which[i]].used + charges[i].cost <= 9;
        }
        assert_true(counters_take(counters, charges, 2, now));
        assert_int_equal(charges[0].full || charges[1].full, !fits);
        for (size_t i = 0; fits && i < 2; i++) {
            if (table[which[i]].used == 0)
                table[which[i]].ends_ms = now + charges[i].limit.period_ms;
            table[which[i]].used += charges[i].cost;
        }
        for (size_t i = 0; i < ARRAY_LEN(table); i++)
            live += table[i].used > 0;
        assert_int_equal(counters_size(counters, now), live);
    }
    counters_free(counters);
}

TEST(a_full_pool_leaves_the_others_room_and_empties_again)
{
    struct counters *counters = counters_new();
    size_t total = counter_quotas[POOL_STRANGER].total;
    struct charge charge;
    for (size_t i = 0; i <= total; i++) {
        charge = charge_on(i, 1, 1000);
        charge.pool = POOL_STRANGER;
        charge.group = charge.id;
        assert_true(counters_take(counters, &charge, 1, 0));
        assert_int_equal(charge.no_room, i == total);
    }
    struct charge own = charge_on(total + 1, 1, 1000);
    own.pool = POOL_OWN;
    assert_true(passes(counters, own, 0));
    assert_false(passes(counters, own, 0));
    assert_true(passes(counters, charge, 1000));
    assert_false(passes(counters, charge, 1000));
    assert_int_equal(counters_size(counters, 1000), 1);
    counters_free(counters);
}

TEST(a_remembered_count_never_falls_and_follows_its_window)
{
    struct counters *counters = counters_new();
    struct charge charge = charge_on(1, 5, 1000);
    const uint64_t counts[] = {4, 5, 3};
    const int64_t ends[] = {300, 600, 900};
    for (size_t i = 0; i < ARRAY_LEN(counts); i++) {
        charge.used = counts[i];
        charge.ends_ms = ends[i];
        counters_remember(counters, &charge, 1, 0);
    }
    assert_false(passes(counters, charge, 599));
    assert_true(passes(counters, charge, 600));
    counters_free(counters);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_window_lasts_one_period_from_its_first_message),
        cmocka_unit_test(random_charges_agree_with_a_plain_table),
        cmocka_unit_test(a_full_pool_leaves_the_others_room_and_empties_again),
        cmocka_unit_test(a_remembered_count_never_falls_and_follows_its_window),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
