#include "mail/received.h"
#include "support/random.h"
#include "support/unit.h"

static void expect(const char *value, const char *client, bool anonymous)
{
    char text[IP_TEXT_SIZE];
    struct received hop = received_parse(span_of(value));
    if (strcmp(ip_format(&hop.client, text), client) != 0 || hop.anonymous != anonymous)
        fail_msg("\"%s\" gave client \"%s\", anonymous %d", value, text, hop.anonymous);
}

TEST(the_forms_that_servers_write)
{
    static const struct {
        const char *value, *client;
        bool anonymous;
    } forms[] = {
        {" from a (a [192.0.2.1])\r\n\tby mx (Postfix) with ESMTP id 1", "192.0.2.1", true},
        {"from a (a [192.0.2.1]) (using TLSv1.3 with cipher X (256/256 bits)) (Client CN "
         "\"[127.0.0.1]\") by mx (Postfix) with ESMTPS; Mon",
         "192.0.2.1", true},
        {"from a (unknown [IPv6:2001:db8::1]) by mx with UTF8SMTPSA id 1", "2001:db8::1", false},
        {"from a (a [192.0.2.1]:4711) by mx with ESMTPA;Mon", "192.0.2.1", false},
        {"from a ([::1]@a [192.0.2.1] (may be forged)) by mx (8.17) with SMTP", "192.0.2.1", true},
        {"from [192.0.2.1] (port=25 helo=[127.0.0.1]) by mx with esmtps (TLS)", "192.0.2.1", true},
        {"from a ([192.0.2.1] helo=[127.0.0.1]) by mx with esmtpsa", "192.0.2.1", false},
        {"from unknown (HELO [127.0.0.1]) (192.0.2.1) by mx with SMTP; Mon", "192.0.2.1", true},
        {"from mx ([127.0.0.1]) by localhost (mx [::1]) (amavis) with LMTP", "127.0.0.1", true},
        {"from  (unknown [192.0.2.1]) by mx (Postfix) with SMTP", "192.0.2.1", true},
        {"from a (192.0.2.1) by mx (10.0.0.1) with Microsoft SMTP Server (version=TLS1_2) id 15.2",
         "192.0.2.1", true},
        {"from a ([192.0.2.1]) by mx with Microsoft SMTPSVC(6.0.3790); Mon", "192.0.2.1", true},
        {"from a (a [192.0.2.1]) by mx (Postfix) with QMQP id 1", "192.0.2.1", true},
        {"from pop.example [192.0.2.1] by mx with POP3 (fetchmail)", "192.0.2.1", false},
        {"from [192.0.2.1] by webmail.example with HTTP (HTTP/1.1 POST)", "192.0.2.1", false},
        {"from a (a [192.0.2.1]) (Client CN (\\) by mx with ESMTPS", "192.0.2.1", true},
        {"by mx (Postfix, from userid 1001) id 1", "", false},
        {"", "", false},
    };
    for (size_t i = 0; i < ARRAY_LEN(forms); i++)
        expect(forms[i].value, forms[i].client, forms[i].anonymous);
}

TEST(no_helo_name_or_recipient_changes_the_client)
{
    static const char *const pieces[] = {
        "[127.0.0.1]", "with", "by", "ESMTPA", "helo=", "[", "]", "?", "from", "%"};
    struct random random = random_start(1);
    for (int round = 0; round < 2000; round++) {
        struct buf value = {0};
        buf_adds(&value, "from ");
        for (size_t n = 1 + random_below(&random, 4); n > 0; n--)
            buf_adds(&value, pieces[random_below(&random, ARRAY_LEN(pieces))]);
        buf_adds(&value, " (unknown [192.0.2.1]) by mx (Postfix) with ESMTP for <\"");
        for (size_t n = random_below(&random, 4); n > 0; n--)
            buf_addf(&value, " %s (", pieces[random_below(&random, ARRAY_LEN(pieces))]);
        expect(buf_str(&value), "192.0.2.1", true);
        buf_free(&value);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_forms_that_servers_write),
        cmocka_unit_test(no_helo_name_or_recipient_changes_the_client),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
