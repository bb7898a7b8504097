#include "pki/pem.h"

#include "util/base64.h"

bool pem_next(struct span *rest, struct pem_block *block)
{
    struct span text;
    *block = (struct pem_block){0};
    if (!span_cut_at(rest, "-----BEGIN ", &text) || !span_cut_at(rest, "-----", &block->label))
        return false;
    struct span after = *rest;
    if (span_cut_at(&after, "-----", &text) && span_starts(after, "END ")) {
        block->body = text;
        *rest = after;
    }
    return true;
}

bool pem_decode(const struct pem_block *block, struct buf *der, struct error *error)
{
    buf_truncate(der, 0);
    if (span_trim(block->body).len == 0)
        return error_set(error, "it is cut off or empty; copy it again, with its END line");
    if (!base64_decode(der, block->body))
        return error_set(error, "its text is not base64; copy it again");
    return !der->failed || error_set(error, "out of memory");
}
