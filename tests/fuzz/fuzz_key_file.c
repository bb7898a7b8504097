/* A private key that is accepted matches the record written for it. */
#include "sig/key_record.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    struct key *key = key_parse((struct span){(const char *)data, size}, &error);
    if (!key)
        return 0;
    struct buf record = {0};
    key_write_record(&record, key);
    struct key_record *parsed = key_record_parse(buf_span(&record));
    if (!key_record_matches(parsed, key, &error))
        abort();
    key_record_release(parsed);
    buf_free(&record);
    key_free(key);
    return 0;
}
