#include "sig/openssl_memory.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <stdlib.h>

static void *resize(void *old, size_t size, const char *file, int line)
{
    (void)file, (void)line;
    int before = errno;
    void *memory = realloc(old, size);
    errno = memory || !size ? before : ENOMEM;
    return memory;
}

static void *allocate(size_t size, const char *file, int line)
{
    return resize(NULL, size, file, line);
}

void openssl_memory_init(void)
{
    CRYPTO_set_mem_functions(allocate, resize, NULL);
}
