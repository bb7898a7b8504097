/* The rules of docs/policies.md, on counters in memory. */
#include "policy/counter.h"
#include "policy/limiter.h"
#include "support/unit.h"

#include <pthread.h>
#include <stdatomic.h>

#define RULE(rate, ...) add_rule((struct policy){__VA_ARGS__}, rate)
#define CLAIMS(...)                          \
    .claims = (struct claim[]){__VA_ARGS__}, \
    .claim_count = sizeof((struct claim[]){__VA_ARGS__}) / sizeof(struct claim)
#define EXPECT(letters, ...) \
    assert_string_equal(verdicts(strlen(letters), (struct limiter_request){__VA_ARGS__}), letters)
#define A "a.example"
#define B "b.example"

static struct arena arena;
static struct policies policies;
static struct limiter *limiter;
static struct limiter_verdict last;

static int set_up(void **state __attribute__((unused)))
{
    policies = (struct policies){0};
    limiter = limiter_new();
    return !limiter;
}

static int tear_down(void **state __attribute__((unused)))
{
    limiter_free(limiter);
    policies_free(&policies);
    arena_free(&arena);
    return 0;
}

static struct rate rate(const char *text)
{
    struct rate parsed = {0};
    struct error error;
    assert_true(!text || rate_parse(text, &parsed, &error));
    return parsed;
}

static void add_rule(struct policy rule, const char *limit)
{
    struct policy *kept = arena_alloc(&arena, sizeof *kept);
    struct error error;
    *kept = rule;
    kept->limit = rate(limit);
    assert_true(policies_add(&policies, &arena, kept, &error));
}

static const struct identifier *name(const char *text)
{
    struct identifier *identifier = arena_alloc(&arena, sizeof *identifier);
    struct error error;
    assert_true(identifier_read(span_of(text), identifier, &error));
    return identifier;
}

static struct claim by(const char *signer, const char *rfid)
{
    return (struct claim){signer, rfid ? name(rfid) : NULL, true, true};
}

static const struct flow *login(const char *who)
{
    struct flow *flow = arena_alloc(&arena, sizeof *flow);
    *flow =
        (struct flow){.kind = FLOW_AUTH, .domain = strchr(who, '@') + 1, .name = who, .login = who};
    return flow;
}

/* A letter for each of `count` such messages: "." for no verdict, and lower case for a dry run. */
static const char *verdicts(size_t count, struct limiter_request request)
{
    struct buf letters = {0};
    for (size_t i = 0; i < count; i++) {
        last = limiter_check(limiter, &arena, &policies, &request);
        buf_addc(&letters, (last.dry_run ? ".adrq" : ".ADRQ")[last.action]);
    }
    assert_false(arena.failed);
    return arena_take(&arena, &letters);
}

TEST(nothing_configured_allocates_nothing)
{
    struct arena untouched = {0};
    struct limiter_request request = {.flow = login("x@c.example"), CLAIMS(by(A, "t.l"))};
    assert_int_equal(limiter_check(limiter, &untouched, &policies, &request).action, POLICY_UNSET);
    assert_null(untouched.blocks);
}

TEST(the_most_specific_rule_gives_the_action)
{
    RULE(NULL, .signer = A, .action = POLICY_REJECT);
    RULE(NULL, .signer = A, .rfid = "t", .action = POLICY_QUARANTINE);
    RULE(NULL, .signer = A, .rfid = "t.good+x", .action = POLICY_ACCEPT);
    RULE("1/1h", .signer = A, .rfid = "t.slow");
    RULE(NULL, .signer = A, .rfid = "", .action = POLICY_DEFER);
    EXPECT("A", CLAIMS(by(A, "t.good")));
    EXPECT(".D", CLAIMS(by(A, "t.slow")));
    EXPECT("Q", CLAIMS(by(A, "t.other")));
    EXPECT("Q", CLAIMS(by(A, "t")));
    EXPECT("R", CLAIMS(by(A, "T.good")));
    EXPECT("R", CLAIMS(by(A, ".good")));
    EXPECT("D", CLAIMS(by(A, "")));
    EXPECT("R", CLAIMS(by(A, NULL)));
    EXPECT(".", CLAIMS(by(B, "t.other"), by("sub." A, "t")));
}

TEST(wide_limits_hold_whatever_the_name)
{
    RULE("3/1h", .signer = A);
    RULE("100/1h", .signer = A, .rfid = "t");
    RULE("2/1h", .customer = "c.example");
    RULE("100/1h", .login = "x@c.example");
    EXPECT(".", CLAIMS(by(A, "one")));
    EXPECT(".", CLAIMS(by(A, NULL)));
    EXPECT(".D", CLAIMS(by(A, "t.l")));
    EXPECT("D", CLAIMS(by(A, "new")));
    assert_non_null(strstr(last.reply, "flow rfid=new signed by " A " is over a limit of 3/1h"));
    EXPECT(".", .flow = login("y@c.example"));
    EXPECT(".D", .flow = login("x@c.example"), .identifier = name("ours.x"));
    assert_null(strstr(last.reply, "c.example"));
    assert_non_null(strstr(last.reason, "customer c.example"));
}

TEST(accept_gives_a_flow_an_allowance_of_its_own)
{
    policies.default_limit = rate("1/1h");
    RULE("1/1h", .signer = A);
    RULE("3/1h", .signer = A, .rfid = "t", .action = POLICY_ACCEPT);
    EXPECT("AAAD", CLAIMS(by(A, "t.l")));
    EXPECT(".D", CLAIMS(by(A, "u")));
}

TEST(the_severest_claim_wins_in_any_order)
{
    RULE(NULL, .signer = A, .rfid = "bad", .action = POLICY_REJECT);
    RULE(NULL, .signer = A, .rfid = "odd", .action = POLICY_QUARANTINE);
    RULE(NULL, .signer = B, .action = POLICY_ACCEPT);
    RULE(NULL, .login = "x@c.example", .action = POLICY_DEFER);
    EXPECT("R", CLAIMS(by(B, "bad"), by(A, "bad"), by(A, "fine")));
    EXPECT("R", CLAIMS(by(A, "bad"), by(A, "odd"), by(B, "x")), .flow = login("x@c.example"));
    EXPECT("D", CLAIMS(by(A, "odd"), by(B, "x")), .flow = login("x@c.example"));
    EXPECT("Q", CLAIMS(by(B, "x"), by(A, "odd")));
}

TEST(an_untrusted_claim_gains_nothing)
{
    RULE(NULL, .signer = A, .action = POLICY_REJECT);
    RULE(NULL, .signer = A, .rfid = "t", .action = POLICY_ACCEPT);
    RULE("9/1h", .signer = A, .rfid = "u");
    RULE(NULL, .signer = B, .action = POLICY_ACCEPT);
    policies.default_limit = rate("1/1h");
    EXPECT("R", CLAIMS({A, name("t"), false, true}));
    EXPECT("R", CLAIMS({A, name("u"), false, true}));
    EXPECT(".D", CLAIMS({B, name("t"), false, true}));
}

TEST(a_claim_that_may_not_spend_is_only_checked)
{
    RULE("1/1h", .signer = A);
    EXPECT("...", CLAIMS({A, name("t"), true, false}));
    EXPECT("...", CLAIMS(by(A, "t")), .peek = true);
    EXPECT(".", CLAIMS({A, name("t"), true, false}, by(A, "t")));
    EXPECT("D", CLAIMS({A, name("t"), true, false}));
}

TEST(a_message_counts_once_on_each_counter)
{
    RULE("3/1h", .signer = A);
    policies.default_limit = rate("2/1h");
    EXPECT("..D", CLAIMS(by(A, "t"), by(A, "t"), by(A, "u")));
    EXPECT(".D", CLAIMS(by(A, "v")));
    EXPECT("..D", CLAIMS(by(B, "t")));
}

TEST(a_message_turned_away_spends_nothing)
{
    RULE("2/1h", .signer = A);
    RULE("1/1h", .signer = B);
    RULE(NULL, .signer = "bad.example", .action = POLICY_REJECT);
    EXPECT("RRR", CLAIMS(by(A, "t"), by("bad.example", NULL)));
    EXPECT(".DDD", CLAIMS(by(A, "t"), by(B, "t")));
    EXPECT(".D", CLAIMS(by(A, "t")));
}

TEST(recipients_are_counted_whole)
{
    RULE("5 recipients/1h", .signer = A);
    EXPECT("D", CLAIMS(by(A, "t")), .recipients = 6);
    assert_non_null(strstr(last.reply, "6 recipients can never pass"));
    EXPECT(".D", CLAIMS(by(A, "t")), .recipients = 3);
    assert_non_null(strstr(last.reply, "try again in"));
    EXPECT(".D", CLAIMS(by(A, "t")), .recipients = 2);
}

TEST(the_default_limit_is_for_named_flows_without_one_of_their_own)
{
    policies.default_limit = rate("1/1h");
    RULE("2/1h", .signer = A, .rfid = "t");
    RULE("2/1h", .customer = "big.example");
    EXPECT("..D", CLAIMS(by(A, "t.l")));
    EXPECT("..D", .flow = login("x@big.example"));
    EXPECT(".D", .flow = login("x@c.example"), .identifier = name("shared"));
    EXPECT(".D", .flow = login("y@c.example"), .identifier = name("shared"));
    EXPECT("...", CLAIMS(by(A, NULL)));
    EXPECT("...", .flow = &(struct flow){.kind = FLOW_LOCAL, .domain = "", .name = ""});
    EXPECT("...", .flow = &(struct flow){.kind = FLOW_FORWARD, .domain = "", .name = ""});
    EXPECT(".D", .flow = &(struct flow){.kind = FLOW_FORWARD, .domain = "c.example", .name = ""});
}

TEST(a_dry_run_neither_hides_nor_spares_a_rule_in_force)
{
    RULE(NULL, .signer = A, .action = POLICY_REJECT);
    RULE(NULL, .signer = A, .rfid = "t", .action = POLICY_ACCEPT, .dry_run = true);
    RULE("4/1h", .signer = B);
    RULE("1/1h", .signer = B, .rfid = "t", .dry_run = true);
    RULE(NULL, .signer = B, .rfid = "u", .action = POLICY_REJECT, .dry_run = true);
    EXPECT("R", CLAIMS(by(A, "t")));
    EXPECT(".dd", CLAIMS(by(B, "t")));
    EXPECT("rD", CLAIMS(by(B, "u")));
    policies.dry_run = true;
    EXPECT("r", CLAIMS(by(A, "x")));
    EXPECT("d", CLAIMS(by(B, "x")));
}

TEST(invented_names_and_subdomains_displace_nobody)
{
    policies.default_limit = rate("1/1h");
    EXPECT(".", CLAIMS(by(A, "t")));
    size_t quota = counter_quotas[POOL_STRANGER].group;
    for (size_t i = 0; i < 2 * quota; i++)
        EXPECT(".", CLAIMS(by(arena_printf(&arena, "s%zu.flood.co.uk", i % 7),
                              arena_printf(&arena, "n%zu", i))));
    assert_int_equal(limiter_status(limiter).counters, 1 + quota);
    assert_int_equal(limiter_status(limiter).uncounted, quota);
    EXPECT("D", CLAIMS(by(A, "t")));
    EXPECT(".D", CLAIMS(by("other.co.uk", "t")));
    EXPECT(".D", .flow = login("x@c.example"));
}

static atomic_uint passed;

static void *send_many(void *request)
{
    for (int i = 0; i < 500; i++) {
        struct arena own = {0};
        passed += limiter_check(limiter, &own, &policies, request).action == POLICY_UNSET;
        arena_free(&own);
    }
    return NULL;
}

TEST(threads_hold_a_limit_exactly_over_reloads)
{
    RULE("777/1h", .signer = A);
    struct limiter_request request = {CLAIMS(by(A, "t"))};
    struct limiter_settings settings[] = {{0}, {.block_file = "/nonexistent/blocks"}};
    struct error error;
    pthread_t threads[4];
    for (size_t i = 0; i < ARRAY_LEN(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, send_many, &request), 0);
    for (int i = 0; i < 50; i++)
        assert_true(limiter_configure(limiter, &settings[i % 2], &error));
    for (size_t i = 0; i < ARRAY_LEN(threads); i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(passed, 777);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE(nothing_configured_allocates_nothing),
        CASE(the_most_specific_rule_gives_the_action),
        CASE(wide_limits_hold_whatever_the_name),
        CASE(accept_gives_a_flow_an_allowance_of_its_own),
        CASE(the_severest_claim_wins_in_any_order),
        CASE(an_untrusted_claim_gains_nothing),
        CASE(a_claim_that_may_not_spend_is_only_checked),
        CASE(a_message_counts_once_on_each_counter),
        CASE(a_message_turned_away_spends_nothing),
        CASE(recipients_are_counted_whole),
        CASE(the_default_limit_is_for_named_flows_without_one_of_their_own),
        CASE(a_dry_run_neither_hides_nor_spares_a_rule_in_force),
        CASE(invented_names_and_subdomains_displace_nobody),
        CASE(threads_hold_a_limit_exactly_over_reloads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
