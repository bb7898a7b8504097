/* Any value is read within its bounds, and a client is found only behind "from". */
#include "mail/received.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span value = {(const char *)data, size};
    struct received hop = received_parse(value);
    if (hop.helo.len && (hop.helo.p < value.p || hop.helo.p + hop.helo.len > value.p + size))
        abort();
    if (hop.client.version && !span_starts_nocase(span_trim(value), "from"))
        abort();
    return 0;
}
