/* Limits, lines of blocks and Redis URLs: what is read must be written and read back the same. */
#include "policy/block.h"
#include "policy/redis_url.h"
#include "policy/typed_name.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void try_limit(const char *text)
{
    struct rate rate, again;
    struct error error;
    struct buf written = {0};
    if (!rate_parse(text, &rate, &error))
        return;
    rate_format(&written, &rate);
    if (!rate_parse(buf_str(&written), &again, &error) || again.count != rate.count ||
        again.period_ms != rate.period_ms)
        abort();
    buf_free(&written);
}

static bool read_typed(struct arena *arena, struct span typed, struct block *block)
{
    struct error error;
    struct buf line = {0};
    bool good = typed_block_line(&line, typed, &error) &&
                block_parse(arena, buf_span(&line), block, &error);
    buf_free(&line);
    return good;
}

static void try_block(struct arena *arena, struct span line)
{
    struct block block, again;
    struct buf written = {0};
    if (!read_typed(arena, line, &block))
        return;
    block_format(&written, &block);
    if (!read_typed(arena, buf_span(&written), &again) || strcmp(again.target, block.target) != 0 ||
        again.until != block.until)
        abort();
    buf_free(&written);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct span input = {(const char *)data, size};
    const char *text = arena_copy(&arena, input);
    struct redis_url url;
    struct error error;
    try_limit(text);
    try_block(&arena, input);
    if (redis_url_parse(text, &url, &error) && !url.name[0])
        abort();
    arena_free(&arena);
    return 0;
}
