#include "support/random.h"
#include "support/unit.h"
#include "trace/complaint/mime.h"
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
             "Content-Type: multipart/mixed; x=\"; boundary=no\";\r\n Boundary = \"b;%zu\"\r\n\r\n"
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

static void unpack(struct arena *arena, struct span text, struct mime_contents *contents)
{
    struct message_file file;
    struct error error;
    *contents = (struct mime_contents){0};
    if (message_file_parse(arena, text, &file, &error))
        mime_unpack(arena, &file, contents);
    buf_free(&contents->text);
    assert_false(arena->failed);
}

TEST(an_attached_body_comes_out_byte_for_byte)
{
    struct random random = random_start(3);
    for (int round = 0; round < 1000; round++) {
        struct arena arena = {0};
        struct mime_contents contents;
        struct buf body = {0};
        struct buf message = {0};
        for (size_t lines = random_below(&random, 5); lines > 0; lines--) {
            random_text(&random, &body, random_below(&random, 30), "-b= \t4A\xff");
            buf_adds(&body, "\r\n");
        }
        buf_addf(&message, "Subject: inner\r\n\r\n%s", buf_str(&body));
        size_t levels = 1 + random_below(&random, 4);
        for (size_t level = 0; level < levels; level++)
            wrap(&random, &message, level);

        unpack(&arena, buf_span(&message), &contents);
        assert_int_equal(contents.message_count, levels);
        assert_true(span_equal(contents.messages[levels - 1].body, buf_span(&body)));
        unpack(&arena, (struct span){message.data, random_below(&random, message.len)}, &contents);
        assert_true(contents.message_count <= levels);
        buf_free(&body);
        buf_free(&message);
        arena_free(&arena);
    }
}

TEST(deep_nesting_is_cut_and_says_so)
{
    struct arena arena = {0};
    struct mime_contents contents;
    struct buf message = {0};
    for (int i = 0; i < 1000; i++)
        buf_adds(&message, "Content-Type: message/rfc822\r\n\r\n");
    unpack(&arena, buf_span(&message), &contents);
    assert_true(contents.cut);
    assert_int_equal(contents.message_count, MIME_DEPTH_MAX + 1);
    buf_free(&message);
    arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_attached_body_comes_out_byte_for_byte),
        cmocka_unit_test(deep_nesting_is_cut_and_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
