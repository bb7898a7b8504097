#include "support/random.h"
#include "support/unit.h"
#include "trace/complaint/unpack.h"
#include "util/base64.h"

static void encode_quoted_printable(struct random *random, struct buf *out, struct span text)
{
    for (size_t i = 0; i < text.len; i++) {
        if (ascii_is_alnum(text.p[i]))
            buf_addc(out, text.p[i]);
        else
            buf_addf(out, "=%02X", (unsigned char)text.p[i]);
        if (random_below(random, 20) == 0)
            buf_adds(out, "=\r\n");
    }
}

/* Makes the message an attachment of a new one. */
static void wrap(struct random *random, struct buf *message, size_t level)
{
    static const char *const encodings[] = {"8bit", "BASE64", "quoted-printable"};
    size_t encoding = random_below(random, ARRAY_LEN(encodings));
    struct buf outer = {0};
    buf_addf(&outer,
             "MIME-Version: 1.0\r\nContent-Type: multipart/mixed; x=\"; boundary=no\";\r\n "
             "Boundary = \"b;%zu\"\r\n\r\n"
             "--b;%zu\r\n\r\nSee below.\r\n--b;%zu \r\nContent-Type: message/rfc822\r\n"
             "Content-Transfer-Encoding: %s\r\n\r\n",
             level, level, level, encodings[encoding]);
    if (encoding == 0)
        buf_add_span(&outer, buf_span(message));
    else if (encoding == 1)
        base64_encode(&outer, message->data, message->len);
    else
        encode_quoted_printable(random, &outer, buf_span(message));
    buf_addf(&outer, "\r\n--b;%zu--\r\n", level);
    buf_free(message);
    *message = outer;
}

static void ignore(void *data, struct span text)
{
    (void)data, (void)text;
}

static struct unpacked unpack(struct arena *arena, struct span text)
{
    struct unpacked unpacked = {.arena = arena, .read_text = ignore};
    unpack_input(&unpacked, text);
    assert_false(arena->failed);
    return unpacked;
}

TEST(an_attached_body_comes_out_byte_for_byte)
{
    struct random random = random_start(3);
    for (int round = 0; round < 1000; round++) {
        struct arena arena = {0};
        struct buf body = {0};
        struct buf message = {0};
        for (size_t lines = random_below(&random, 5); lines > 0; lines--) {
            random_text(&random, &body, random_below(&random, 30), "-b= \t4A\xff");
            buf_adds(&body, "\r\n");
        }
        buf_addf(&message, "To: a\r\nSubject: inner\r\n\r\n%s", buf_str(&body));
        size_t levels = 1 + random_below(&random, 4);
        for (size_t level = 0; level < levels; level++)
            wrap(&random, &message, level);

        struct unpacked all = unpack(&arena, buf_span(&message));
        assert_int_equal(all.count, levels + 1);
        assert_int_equal(all.messages[levels].level, levels);
        assert_true(span_equal(all.messages[levels].file.body, buf_span(&body)));
        unpack(&arena, (struct span){message.data, random_below(&random, message.len)});
        buf_free(&body);
        buf_free(&message);
        arena_free(&arena);
    }
}

TEST(a_pasted_mail_comes_out_from_behind_any_prefix)
{
    struct random random = random_start(4);
    for (int round = 0; round < 1000; round++) {
        struct arena arena = {0};
        struct buf prefix = {0}, text = {0};
        random_text(&random, &prefix, random_below(&random, 6), "> \t|#:");
        const char *const lines[] = {"From: a@b.example",
                                     "DKIM-Signature: v=1;",
                                     "\th=from:to;",
                                     "To: c@d.example",
                                     "",
                                     "> Hello"};
        buf_adds(&text, "Dear sir, stop this.\n\n");
        for (size_t i = 0; i < ARRAY_LEN(lines); i++)
            buf_addf(&text, "%s%s%s", buf_str(&prefix), lines[i], round % 2 ? "\n" : "\r\n");

        struct unpacked all = unpack(&arena, buf_span(&text));
        assert_true(all.count > 0 && all.messages[0].pasted);
        const struct message_file *file = &all.messages[0].file;
        assert_int_equal(file->headers.count, 3);
        assert_string_equal(file->headers.fields[1].value.p, " v=1;\r\n\th=from:to;");
        assert_true(span_is(file->body, "> Hello\r\n"));
        buf_free(&prefix);
        buf_free(&text);
        arena_free(&arena);
    }
}

TEST(deep_nesting_is_cut_and_says_so)
{
    struct arena arena = {0};
    struct buf message = {0};
    for (int i = 0; i < 1000; i++)
        buf_adds(&message, "To: a\r\nContent-Type: message/rfc822\r\n\r\n");
    struct unpacked all = unpack(&arena, buf_span(&message));
    assert_non_null(strstr(all.skipped.items[0], "nested too deeply"));
    assert_int_equal(all.count, UNPACK_DEPTH_MAX);
    buf_free(&message);
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_attached_body_comes_out_byte_for_byte),
        cmocka_unit_test(a_pasted_mail_comes_out_from_behind_any_prefix),
        cmocka_unit_test(deep_nesting_is_cut_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
