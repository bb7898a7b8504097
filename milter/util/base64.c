#include "util/base64.h"

#include <openssl/evp.h>

void base64_encode(struct buf *out, const void *data, size_t len)
{
    char *room = buf_reserve(out, len / 3 * 4 + 4);
    if (room)
        buf_commit(out, (size_t)EVP_EncodeBlock((unsigned char *)room, data, (int)len));
}

void base64url_encode(struct buf *out, const void *data, size_t len)
{
    size_t at = out->len;
    base64_encode(out, data, len);
    for (; at < out->len && out->data[at] != '='; at++)
        if (!ascii_is_alnum(out->data[at]))
            out->data[at] = out->data[at] == '+' ? '-' : '_';
    buf_truncate(out, at);
}

bool base64url_is_char(char c)
{
    return ascii_is_alnum(c) || c == '-' || c == '_';
}

static int digit_value(char c)
{
    if (c >= 'A' && c <= 'Z')
        return c - 'A';
    if (c >= 'a' && c <= 'z')
        return c - 'a' + 26;
    if (ascii_is_digit(c))
        return c - '0' + 52;
    if (c == '+')
        return 62;
    return c == '/' ? 63 : -1;
}

bool base64_decode(struct buf *out, struct span text)
{
    char *room = buf_reserve(out, text.len / 4 * 3 + 3);
    if (!room)
        return true;
    size_t digits = 0;
    size_t padding = 0;
    size_t written = 0;
    uint32_t bits = 0;
    for (size_t i = 0; i < text.len; i++) {
        int value = digit_value(text.p[i]);
        if (value >= 0 && !padding) {
            bits = bits << 6 | (uint32_t)value;
            if (digits++ % 4)
                room[written++] = (char)(bits >> (2 * ((4 - digits % 4) % 4)));
        } else if (text.p[i] == '=') {
            padding++;
        } else if (!ascii_is_fws(text.p[i])) {
            buf_commit(out, 0);
            return false;
        }
    }
    bool whole = digits % 4 != 1 && padding <= (4 - digits % 4) % 4;
    buf_commit(out, whole ? written : 0);
    return whole;
}
