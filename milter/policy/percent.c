#include "policy/percent.h"

void percent_encode(struct buf *out, const char *text)
{
    for (const unsigned char *p = (const unsigned char *)text; *p; p++) {
        if (*p <= ' ' || *p > '~' || *p == '%' || *p == '#')
            buf_addf(out, "%%%02X", *p);
        else
            buf_addc(out, (char)*p);
    }
}

bool percent_decode(struct buf *out, struct span text)
{
    for (size_t i = 0; i < text.len; i++) {
        char c = text.p[i];
        if (c == '%') {
            int high = i + 2 < text.len ? ascii_hex_value(text.p[i + 1]) : -1;
            int low = high < 0 ? -1 : ascii_hex_value(text.p[i + 2]);
            if (low < 0)
                return false;
            c = (char)(high * 16 + low);
            i += 2;
        }
        if (c == '\0')
            return false;
        buf_addc(out, c);
    }
    return true;
}
