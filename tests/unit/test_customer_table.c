#include "config/customer_table.h"
#include "config/value.h"
#include "support/random.h"
#include "support/unit.h"

/* The problems, then the customers with what is set, one a line. */
static void describe(struct buf *out, struct span text)
{
    struct problems problems = {0};
    struct reader reader = {config_defaults(), &problems, CONFIG_CUSTOMERS, "/", {0}};
    struct config *config = reader.config;
    customer_table_parse(&reader, "t", text);
    for (size_t i = 0; i < problems.count; i++)
        buf_addf(out, "%s %s\n", problems.items[i].warning ? "warning" : "error",
                 problems.items[i].text);
    for (size_t i = 0; !problems.errors && i < config->customers.count; i++) {
        const struct customer *customer = config->customers.items[i];
        buf_adds(out, customer->domain);
        const struct setting *each = setting_find(SECTION_CUSTOMER, "domain");
        while ((each = setting_next(SECTION_CUSTOMER, each))) {
            struct strings values = {0};
            value_show(&config->arena, each, customer, &values);
            if (!values.count || strings_contain(&values, each->fallback))
                continue;
            buf_addf(out, " %s=", each->name);
            strings_join(out, &values, "+");
        }
        buf_addc(out, '\n');
    }
    customer_rows_free(&reader.rows);
    problems_free(&problems);
    config_release(config);
}

static void expect(const char *text, const char *expected, bool whole)
{
    struct buf got = {0};
    describe(&got, span_of(text));
    if (whole ? strcmp(buf_str(&got), expected) != 0 : !strstr(buf_str(&got), expected))
        fail_msg("%s\nwas read as\n%s\nnot as\n%s", text, buf_str(&got), expected);
    buf_free(&got);
}

TEST(every_export_gives_the_same_customers)
{
    static const char *const exports[] = {
        "domain,logins,mtls\na.example,\"dave,erin\",true\nb.example,,false\n",
        "Domain;Logins;MTLS\r\nA.Example;Dave, Erin;YES\r\nb.example;;\r\n",
        "domain\tlogins\tmtls\ra.example\tdave erin\t1\rb.example\t\\N\t0",
        "sep=;\ndomain;logins;mtls\na.example;dave|erin;t\nb.example\n",
        "\"sep=:\"\ndomain:logins:mtls\na.example:dave,erin:t\nb.example\n",
        "Customers, by "
        "domain\n\n,,\ndomain,logins,mtls,,\n,,\na.example,dave;erin,y,,\nb.example\n",
        "# nightly\nmtls, login, domain\n1, dave, a.example\n0, NULL, b.example\n1, erin, "
        "a.example.\ntrue, dave, a.example\n#0,,c.example\n",
        "domain,logins,mtls\na.example,\"dave\r\nerin\",on\ndomain,logins,mtls\nb.example,\"\",\n",
        ",domain,_id,logins,mtls\n0,a.example,7,\"[\"\"dave\"\", \"\"erin\"\"]\",True\n"
        "1,b.example,8,[],False\n",
        " domain    | logins      | mtls\n-----------+-------------+-----\n"
        " a.example | {dave,erin} | t\n b.example | {NULL}      | f\n(2 rows)\n",
        "+---+\n| domain | logins | mtls |\n+---+\n| a.example | dave erin | 1 |\n"
        "| b.example | NULL | 0 |\n+---+\n",
        "domain,login,login,mtls\n\xc2\xa0"
        "a.example\xe2\x80\x8b,dave,erin,1\nb.example\n",
    };
    for (size_t i = 0; i < ARRAY_LEN(exports); i++)
        expect(exports[i], "a.example logins=dave+erin mtls=true\nb.example\n", true);
}

TEST(values_are_read_as_in_the_configuration)
{
    expect("domain,Seal Domain,networks,mode,trust,logins\n"
           "B\xc3\xbc"
           "cher.example,relay.example,[2001:db8::]/32 192.0.2.0/24,Forward,DKIM,\"\"\"a b\"\" c\"",
           "xn--bcher-kva.example logins=a b+c networks=2001:db8::/32+192.0.2.0/24 trust=dkim "
           "mode=forward seal_domain=relay.example\n",
           true);
    expect("domain\n", "", true);
}

TEST(what_is_ambiguous_names_its_line)
{
    static const char *const cases[][2] = {
        {"", "error t:1: no header row"},
        {"\na.example,dave\n", "error t:2: no header row"},
        {"domain,logns\n", "error t:1: unknown column \"logns\"; did you mean logins?"},
        {"domain,logins;networks\n", "error t:1: unknown column \"logins;networks\""},
        {"domain,plan\na.example,caf\xe9\n", "warning t:1: column \"plan\" is no customer setting"},
        {"domain,Domain\n", "error t:1: two columns are named domain"},
        {"domain,logins\na.example,dave,erin\n", "error t:2: \"erin\" stands in column 3"},
        {"domain,logins\na.example,dave\n,erin\n", "error t:3: the row has no domain"},
        {"domain,logins\n#N/A,erin\n", "error t:2: domain: \"#n/a\" is not a domain"},
        {"domain,logins\na.example,\"x\ny\"\nb.example,\"z\n", "error t:4: a quoted cell"},
        {"domain,logins\na.example,j\xf6rg\n", "is not UTF-8; save the file as"},
        {"domain,mtls\na.example,1\n\na.example,no\n",
         "error t:4: mtls of a.example is \"false\" here, but \"true\" on line 2"},
        {"domain,logins\na.example,x\ndomain,lists\n", "error t:3: a second header row"},
        {"domain,logins\na.example,dave\nb.example,DAVE\n",
         "error t:3: customer b.example claims the login dave, but so does customer a.example at "
         "t:2"},
    };
    for (size_t i = 0; i < ARRAY_LEN(cases); i++)
        expect(cases[i][0], cases[i][1], false);
}

TEST(a_conflict_names_the_rows_that_hold_the_value)
{
    static const char *const cases[][4] = {
        {"domains",
         "B\xc3\xbc"
         "cher.example",
         "xn--bcher-kva.example.", "domain xn--bcher-kva.example"},
        {"logins", "Dave", "dave", "login dave"},
        {"networks", "2001:db8:0::/32", "[2001:DB8::]/32", "network 2001:db8::/32"},
        {"forwards", "X@c.example.", "x@c.example", "forward x@c.example"},
        {"lists", "news.c.example", "News.c.example", "list news.c.example"},
    };
    for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
        const char *const *each = cases[i];
        struct arena arena = {0};
        expect(arena_printf(&arena,
                            "domain,%s,login\na.example\nb.example\na.example,,x\nb.example,%s,y\n"
                            "a.example,%s,z\na.example,%s\n",
                            each[0], each[1], each[1], each[2]),
               arena_printf(&arena,
                            "error t:5: customer b.example claims the %s, but so does customer "
                            "a.example at t:6; keep one\n",
                            each[3]),
               true);
        arena_free(&arena);
    }
    expect("domain,domains\na.example\nb.example\nb.example\na.example,c.example b.example\n",
           "error t:3: customer b.example claims the domain b.example, but so does customer "
           "a.example at t:5; keep one\n",
           true);
}

/* One customer, with its logins spread over rows and cells in a random way. */
static void write_customer(struct random *random, size_t number, char separator,
                           const char *line_end, struct buf *text, struct buf *expected)
{
    size_t logins = random_below(random, 5);
    size_t login = 0;
    buf_addf(expected, "c%zu.example%s", number, logins ? " logins=" : "");
    do {
        bool quoted = random_below(random, 2);
        buf_addf(text, "%sc%zu.example%c%s", random_below(random, 4) ? "" : line_end, number,
                 separator, quoted ? "\"" : "");
        for (size_t n = random_below(random, 3); n && login < logins; n--, login++) {
            buf_addf(text, "u%zu-%zu", number, login);
            random_text(random, text, 1 + random_below(random, 2), quoted ? " ,;|\t\r\n" : " ");
            buf_addf(expected, "%su%zu-%zu", login ? "+" : "", number, login);
        }
        buf_addf(text, "%s%s", quoted ? "\"" : "", line_end);
    } while (login < logins);
    buf_addc(expected, '\n');
}

TEST(random_tables_read_back_and_survive_damage)
{
    static const char *const line_ends[] = {"\n", "\r\n", "\r"};
    struct random random = random_start(4180);
    for (int round = 0; round < 500; round++) {
        struct buf text = {0};
        struct buf expected = {0};
        char separator = ",;\t|"[random_below(&random, 4)];
        const char *line_end = line_ends[random_below(&random, 3)];
        buf_addf(&text, "domain%clogins%s", separator, line_end);
        for (size_t number = random_below(&random, 8); number; number--)
            write_customer(&random, number, separator, line_end, &text, &expected);
        expect(buf_str(&text), buf_str(&expected), true);

        /* A lone quote that opens a cell must never pass as a shorter table. */
        buf_addf(&text, "\"z.example%sy.example%s", line_end, line_end);
        expect(buf_str(&text), "a quoted cell does not end", false);
        for (int i = 0; i < 5; i++)
            text.data[random_below(&random, text.len)] = (char)random_next(&random);
        describe(&expected, buf_span(&text));
        buf_free(&text);
        buf_free(&expected);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_export_gives_the_same_customers),
        cmocka_unit_test(values_are_read_as_in_the_configuration),
        cmocka_unit_test(what_is_ambiguous_names_its_line),
        cmocka_unit_test(a_conflict_names_the_rows_that_hold_the_value),
        cmocka_unit_test(random_tables_read_back_and_survive_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
