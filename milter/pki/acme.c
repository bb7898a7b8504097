#include "pki/acme.h"

bool acme_is_token(struct span text)
{
    return span_is_word(text, "-_") && text.len <= ACME_PART_MAX;
}

struct span acme_token_of(struct span key_authorization)
{
    struct span token;
    struct span thumbprint = key_authorization;
    span_cut(&thumbprint, '.', &token);
    return acme_is_token(token) && acme_is_token(thumbprint) ? token : (struct span){0};
}

struct span acme_trim(struct span body)
{
    while (body.len && ascii_is_fws(body.p[body.len - 1]))
        body.len--;
    return body;
}
