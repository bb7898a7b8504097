/* Any file gives lines without a line end, or an error. */
#include "trace/log/source.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    LINES_MAX = 10000
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int fd = memfd_create("log", 0);
    if (fd < 0 || pwrite(fd, data, size, 0) != (ssize_t)size)
        abort();
    struct source *source = source_open(fd);
    struct error error = {0};
    struct span line;
    if (!source)
        abort();
    for (int i = 0; i < LINES_MAX && source_next(source, &line); i++)
        if (line.len > SOURCE_LINE_MAX || (line.len && memchr(line.p, '\n', line.len)))
            abort();
    if (!source_close(source, &error) && !error.text[0])
        abort();
    return 0;
}
