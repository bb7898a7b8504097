#include "support/random.h"
#include "support/unit.h"
#include "trace/log/tally.h"

#include <stdio.h>

static struct row *count(struct table *table, const char *name, time_t time)
{
    static uint64_t serial;
    struct log_entry entry = {.time = time, .copies = 1};
    struct row *row =
        table_count(table, (struct span[ROW_NAMES]){span_of(name)}, &entry, ++serial, false);
    assert_non_null(row);
    return row;
}

TEST(a_flood_of_names_stays_bounded_and_spares_a_busy_one)
{
    struct table table = {.limit = 100};
    for (int i = 0; i < 10000; i++) {
        char name[16];
        snprintf(name, sizeof name, "%d", i);
        count(&table, name, 0);
        if (i % 10 == 0)
            count(&table, "busy", 0);
        assert_true(table.count <= 100 && table.index.count == table.count);
    }
    uint64_t sum = table.dropped;
    for (size_t i = 0; i < table.count; i++)
        sum += table.rows[i]->tally.messages;
    assert_int_equal(sum, 11000);
    assert_int_equal(table_find(&table, "busy")->tally.messages, 1000);
    table_free(&table);
}

TEST(the_latest_hours_are_exact_in_any_order)
{
    enum {
        START = 490000,
        HOURS = 3 * HISTORY_HOURS
    };
    struct random random = random_start(2);
    struct table table = {.limit = 2};
    uint64_t expected[HOURS] = {0};
    const struct row *row = NULL;
    for (int i = 0; i < 20000; i++) {
        size_t hour = random_below(&random, HOURS);
        expected[hour]++;
        row = count(&table, "a", (time_t)(START + hour) * HOUR_SECONDS + i % HOUR_SECONDS);
        assert_true(row->hour_count <= HISTORY_HOURS);
    }
    for (int hour = HOURS - HISTORY_HOURS; hour < HOURS; hour++)
        assert_int_equal(row_messages_between(row, START + hour, START + hour + 1), expected[hour]);
    table_free(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flood_of_names_stays_bounded_and_spares_a_busy_one),
        cmocka_unit_test(the_latest_hours_are_exact_in_any_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
