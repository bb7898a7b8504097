/* Any queue file of either MTA is read to an end, and yields terminated strings. */
#include "queue/owner.h"
#include "queue/spool.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    FILE *file = size ? fmemopen((void *)data, size, "r") : NULL;
    if (!file)
        return 0;
    struct arena arena = {0};
    struct buf text = {0};
    struct headers headers = {0};
    struct span body;
    struct queued message = {.sender = "", .recipient = "", .login = ""};
    const struct spool *spool = data[0] == 'V' ? &spool_sendmail : &spool_postfix;
    if (spool->read(&arena, file, &message, &text) &&
        headers_parse(&headers, &arena, buf_span(&text), &body) &&
        (strlen(owner_identifier(&arena, &headers)) > text.len * 2 ||
         strlen(message.sender) > size || strlen(message.recipient) > size))
        abort();
    fclose(file);
    buf_free(&text);
    arena_free(&arena);
    return 0;
}
