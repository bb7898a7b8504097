#include "auth/dmarc.h"
#include "auth/dmarc_record.h"
#include "support/random.h"
#include "support/unit.h"
#include "support/zone.h"

static const char records[] =
    "_dmarc.example.com.         TXT \"v=DMARC1; p=reject; sp=quarantine\"\n"
    "_dmarc.example.com.         TXT \"something else\"\n"
    "_dmarc.signing.example.com. TXT \"v=DMARC1; p=none; sp=reject\"\n"
    "_dmarc.unit.example.com.    TXT \"v=DMARC1; p=none; psd=n\"\n"
    "_dmarc.f.g.h.i.j.k.example.com. TXT \"v=DMARC1; p=none; psd=n\"\n"
    "$ORIGIN example.\n"
    "_dmarc.bank       TXT \"v=DMARC1; p=reject; sp=quarantine; psd=y\"\n"
    "_dmarc.giant.bank TXT \"v=DMARC1; p=none\"\n"
    "_dmarc.np      TXT \"v=DMARC1; p=none; sp=none; np=reject\"\n"
    "www.np         MX 10 mx\n"
    "a.empty.np     A 192.0.2.1\n"
    "alias.np       CNAME gone\n"
    "loop.np        CNAME loop.np\n"
    "_dmarc.test    TXT \"v=DMARC1; p=reject; sp=quarantine; t=y\"\n"
    "_dmarc.strict  TXT \"v=DMARC1; p=reject; adkim=s\"\n"
    "_dmarc.twice   TXT \"v=DMARC1; p=none\"\n"
    "_dmarc.twice   TXT \"v=DMARC1; p=reject\"\n"
    "_dmarc.twice.strict TXT \"v=DMARC1; p=none\"\n"
    "_dmarc.twice.strict TXT \"v=DMARC1; p=none; t=y\"\n"
    "_dmarc.bad     TXT \"v=DMARC1; p=reject; np=maybe\"\n"
    "_dmarc.reports TXT \"v=DMARC1; p=reject; sp=maybe; rua=mailto:a@reports.example\"\n"
    "_dmarc.late    TXT \"p=reject; v=DMARC1\"\n"
    "_dmarc.lower   TXT \"v=dmarc1; p=reject\"\n"
    "_dmarc.broken.strict CNAME _dmarc.broken.strict\n";

/* clang-format off */
#define DKIM(result, name) {DMARC_BY_DKIM, VERDICT_##result, .domain = (name)}
#define SPF(result, name) {DMARC_BY_SPF, VERDICT_##result, .domain = (name)}

static const struct {
    const char *from;
    struct dmarc_evidence evidence[2];
    const char *verdict;
    const char *policy;
} cases[] = {
    /* The examples of RFC 9989 appendix B.4. */
    {"example.com",        {SPF(PASS, "example.com")},          "pass", "reject"},
    {"example.com",        {DKIM(PASS, "signing.example.com")}, "pass", "reject"},
    {"a.b.c.d.e.f.g.h.i.j.k.example.com", {SPF(PASS, "example.com")},          "pass", "quarantine"},
    {"a.b.c.d.e.f.g.h.i.j.k.example.com", {DKIM(PASS, "signing.example.com")}, "pass", "quarantine"},
    {"giant.bank.example", {SPF(PASS, "mail.giant.bank.example")}, "pass", "none"},
    {"giant.bank.example", {DKIM(PASS, "mail.mega.bank.example")}, "fail", "none"},

    {"mega.bank.example",  {DKIM(PASS, "bank.example")},       "fail", "quarantine"},
    {"a.mega.bank.example", {DKIM(PASS, "mega.bank.example")}, "pass", "quarantine"},
    {"bank.example",       {DKIM(PASS, "giant.bank.example")}, "fail", "reject"},
    {"example.com",        {DKIM(PASS, "com")},                "fail", "reject"},
    {"example.com",        {DKIM(PASS, "unit.example.com")},   "fail", "reject"},
    {"example.com",        {SPF(SOFTFAIL, "example.com")},     "fail", "reject"},
    {"example.com",        {DKIM(PASS, NULL)},                 "fail", "reject"},
    {"a.unit.example.com", {DKIM(PASS, "example.com")},        "fail", "none"},
    {"a.signing.example.com", {DKIM(FAIL, "example.com")},     "fail", "quarantine"},
    {"other.com",          {DKIM(PASS, "other.com")},          "none", NULL},
    {"gone.np.example",    {SPF(FAIL, "np.example")},          "fail", "reject"},
    {"www.np.example",     {SPF(FAIL, "np.example")},          "fail", "none"},
    {"empty.np.example",   {SPF(FAIL, "np.example")},          "fail", "none"},
    {"alias.np.example",   {SPF(FAIL, "np.example")},          "fail", "none"},
    {"loop.np.example",    {SPF(FAIL, "np.example")},          "temperror", NULL},
    {"loop.np.example",    {SPF(PASS, "np.example")},          "pass", NULL},
    {"test.example",       {SPF(FAIL, "test.example")},        "fail", "quarantine"},
    {"a.test.example",     {SPF(FAIL, "test.example")},        "fail", "none"},
    {"twice.strict.example", {SPF(FAIL, "strict.example")},    "fail", "reject"},
    {"strict.example",     {SPF(PASS, "broken.strict.example")}, "temperror", "reject"},
    {"strict.example",     {DKIM(PASS, "a.strict.example")},   "fail", "reject"},
    {"strict.example",     {SPF(PASS, "a.strict.example")},    "pass", "reject"},
    {"strict.example",     {SPF(TEMPERROR, "strict.example")}, "temperror", "reject"},
    {"strict.example",     {SPF(TEMPERROR, "other.example")},  "fail", "reject"},
    {"strict.example",     {DKIM(PASS, "strict.example"), SPF(TEMPERROR, "strict.example")},
                                                               "pass", "reject"},
    {"broken.strict.example", {SPF(PASS, "strict.example")},   "temperror", NULL},
    {"twice.example",      {SPF(PASS, "twice.example")},       "none", NULL},
    {"bad.example",        {SPF(PASS, "bad.example")},         "permerror", NULL},
    {"reports.example",    {SPF(FAIL, "reports.example")},     "fail", "none"},
    {"late.example",       {SPF(FAIL, "late.example")},        "none", NULL},
    {"lower.example",      {SPF(FAIL, "lower.example")},       "none", NULL},
};
/* clang-format on */

TEST(verdicts)
{
    struct test_zone zone;
    assert_true(test_zone_open(&zone, span_of(records)));
    for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
        struct dmarc_evidence evidence[] = {cases[i].evidence[0], cases[i].evidence[1]};
        dmarc_start(&zone.arena, zone.dns, cases[i].from);
        struct dmarc_result result = dmarc_check(&zone.arena, zone.dns, cases[i].from, evidence, 2);
        if (strcmp(verdict_name(result.verdict), cases[i].verdict) != 0 ||
            !span_equal(span_of(dmarc_policy_name(result.policy)), span_of(cases[i].policy)))
            fail_msg("case %zu: %s", i, verdict_name(result.verdict));
        assert_int_equal(strstr(cases[i].verdict, "error") != NULL, result.reason != NULL);
    }
    test_zone_close(&zone);
}

TEST(a_long_name_takes_the_eight_steps_of_section_4_10)
{
    static const char *const expected[] = {"a.b.c.d.e.f.g.h.i.j.mail.example.com",
                                           "g.h.i.j.mail.example.com",
                                           "h.i.j.mail.example.com",
                                           "i.j.mail.example.com",
                                           "j.mail.example.com",
                                           "mail.example.com",
                                           "example.com",
                                           "com"};
    struct test_zone zone;
    assert_true(test_zone_open(&zone, span_of(records)));
    struct dmarc_walk *walk = dmarc_walk_start(&zone.arena, zone.dns, expected[0]);
    assert_null(dmarc_walk_finish(walk, &zone.arena, zone.dns));
    assert_int_equal(walk->taken, ARRAY_LEN(expected));
    for (size_t i = 0; i < ARRAY_LEN(expected); i++)
        assert_string_equal(walk->steps[i].domain, expected[i]);
    assert_string_equal(walk->organization, "example.com");
    test_zone_close(&zone);
}

TEST(order_spacing_case_and_junk_change_nothing)
{
    struct random random = random_start(1);
    for (int round = 0; round < 3000; round++) {
        static const char *const tags[][2] = {{"P", "Reject"}, {"sp", "none"}, {"aspf", "S"}};
        size_t first = random_below(&random, ARRAY_LEN(tags));
        struct buf text = {0};
        buf_adds(&text, "v = DMARC1");
        for (size_t i = 0; i < ARRAY_LEN(tags); i++) {
            const char *const *tag = tags[(first + i) % ARRAY_LEN(tags)];
            const char *const parts[] = {";", tag[0], "=", tag[1]};
            buf_addc(&text, ';');
            random_text(&random, &text, random_below(&random, 6), "x=; \377");
            for (size_t j = 0; j < ARRAY_LEN(parts); j++) {
                buf_adds(&text, parts[j]);
                random_text(&random, &text, random_below(&random, 3), " \t");
            }
        }
        assert_true(dmarc_is_record(buf_span(&text)));
        struct dmarc_record record = dmarc_record_parse(buf_span(&text));
        assert_int_equal(record.policy, DMARC_REJECT);
        assert_int_equal(record.nonexistent_policy, DMARC_NONE);
        assert_true(record.strict_spf && !record.strict_dkim);
        buf_free(&text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(verdicts),
        cmocka_unit_test(a_long_name_takes_the_eight_steps_of_section_4_10),
        cmocka_unit_test(order_spacing_case_and_junk_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
