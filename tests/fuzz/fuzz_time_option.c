#include "cli/time_option.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    time_t time;
    time_option_parse((struct span){(const char *)data, size}, 1800000000, &time);
    return 0;
}
