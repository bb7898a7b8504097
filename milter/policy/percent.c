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
            int byte = span_hex_escape(span_skip(text, i), '%');
            if (byte < 0)
                return false;
            c = (char)byte;
            i += 2;
        }
        if (c == '\0')
            return false;
        buf_addc(out, c);
    }
    return true;
}
