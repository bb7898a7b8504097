/* The text of a DMARC record. */
#include "auth/dmarc_record.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = {(const char *)data, size};
    struct dmarc_record record = dmarc_record_parse(input);
    if (dmarc_is_record(input) && (!record.policy != !record.subdomain_policy ||
                                   !record.policy != !record.nonexistent_policy))
        abort();
    return 0;
}
