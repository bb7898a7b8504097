#include "trace/log/unpack.h"

#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <zlib.h>

enum {
    BLOCK_SIZE = 64 * 1024,
    LAYERS_MAX = 4,
    PADDING_BLOCKS = 16
};

struct packing {
    const char *name;
    size_t offset;
    const char *magic;
    int (*filter)(struct archive *);
    int (*format)(struct archive *);
};

/* We tell them apart ourselves, because libarchive takes a log that starts with NULs for a tar. */
static const struct packing packings[] = {
    {"gzip", 0, "\x1f\x8b", archive_read_support_filter_gzip, NULL},
    {"xz", 0, "\xfd\x37zXZ", archive_read_support_filter_xz, NULL},
    {"zstd", 0, "\x28\xb5\x2f\xfd", archive_read_support_filter_zstd, NULL},
    {"zstd", 0, "\x50\x2a\x4d\x18", archive_read_support_filter_zstd, NULL},
    {"bzip2", 0, "BZh", archive_read_support_filter_bzip2, NULL},
    {"lz4", 0, "\x04\x22\x4d\x18", archive_read_support_filter_lz4, NULL},
    {"lzip", 0, "LZIP", archive_read_support_filter_lzip, NULL},
    {"compress", 0, "\x1f\x9d", archive_read_support_filter_compress, NULL},
    {"zip", 0, "PK\x03\x04", NULL, archive_read_support_format_zip_streamable},
    {"tar", 257, "ustar", NULL, archive_read_support_format_tar},
};

struct layer {
    struct unpacker *owner;
    const struct packing *packing; /* NULL for the file itself, which is the first layer */
    struct archive *archive;
    bool started; /* a block of the current member was read */
    bool ended;   /* there is no member left */
    size_t held;  /* bytes of `block` that the next layer has yet to get */
    char block[BLOCK_SIZE];
};

struct unpacker {
    gzFile file; /* libarchive does not check gzip's CRC, and zlib passes other files through */
    uint64_t file_bytes;
    bool in_line; /* the last bytes did not end one */
    bool failed;
    struct error error;
    size_t depth;
    struct layer layers[LAYERS_MAX];
};

struct unpacker *unpack_open(int fd)
{
    struct unpacker *unpacker = calloc(1, sizeof *unpacker);
    if (unpacker && (unpacker->file = gzdopen(fd, "rb"))) {
        gzbuffer(unpacker->file, BLOCK_SIZE / 2);
        unpacker->layers[0].owner = unpacker;
        return unpacker;
    }
    free(unpacker);
    close(fd);
    return NULL;
}

/* The first failure is the cause of the others. */
static ssize_t fail(struct layer *layer, int number)
{
    struct unpacker *unpacker = layer->owner;
    const char *name = layer->packing ? layer->packing->name : "gzip";
    const char *detail = layer->archive ? archive_error_string(layer->archive) : NULL;
    if (unpacker->failed)
        return -1;
    unpacker->failed = true;
    if (number)
        error_set(&unpacker->error, "%s", strerror(number));
    else
        error_set(&unpacker->error, "its %s data is damaged or cut short%s%s", name,
                  detail ? ": " : "", detail ? detail : "");
    return -1;
}

static ssize_t read_block(struct layer *layer)
{
    if (layer->archive) {
        ssize_t got = archive_read_data(layer->archive, layer->block, BLOCK_SIZE);
        return got < 0 ? fail(layer, 0) : got;
    }
    int status;
    int got = gzread(layer->owner->file, layer->block, BLOCK_SIZE);
    int number = errno;
    gzerror(layer->owner->file, &status);
    if (got <= 0 && status != Z_OK)
        return fail(layer, status == Z_ERRNO ? number : status == Z_MEM_ERROR ? ENOMEM : 0);
    layer->owner->file_bytes += (uint64_t)got;
    return got;
}

static la_ssize_t feed(struct archive *archive, void *data, const void **block)
{
    struct layer *below = data;
    size_t held = below->held;
    (void)archive;
    below->held = 0;
    *block = below->block;
    return held ? (la_ssize_t)held : read_block(below);
}

static const struct packing *packing_of(struct span start)
{
    for (size_t i = 0; i < ARRAY_LEN(packings); i++)
        if (span_starts(span_skip(start, packings[i].offset), packings[i].magic))
            return &packings[i];
    return NULL;
}

/* False at the end of the archive, or on a failure. */
static bool next_member(struct layer *layer)
{
    struct archive_entry *entry;
    int status = archive_read_next_header(layer->archive, &entry);
    layer->started = false;
    if (status < ARCHIVE_WARN || status == ARCHIVE_RETRY)
        fail(layer, 0);
    return status == ARCHIVE_OK || status == ARCHIVE_WARN;
}

static void add_layer(struct unpacker *unpacker, const struct packing *packing)
{
    struct layer *below = &unpacker->layers[unpacker->depth];
    if (unpacker->depth + 1 == LAYERS_MAX) {
        unpacker->failed = !error_set(&unpacker->error, "it is packed too many times over");
        return;
    }
    struct layer *layer = &unpacker->layers[++unpacker->depth];
    layer->owner = unpacker;
    layer->packing = packing;
    layer->archive = archive_read_new();
    if (!layer->archive) {
        fail(layer, ENOMEM);
        return;
    }
    /* With ARCHIVE_WARN, libarchive would run an outside program. */
    if ((packing->filter && packing->filter(layer->archive) != ARCHIVE_OK) ||
        (packing->format ? packing->format : archive_read_support_format_raw)(layer->archive) ||
        archive_read_support_format_empty(layer->archive) ||
        archive_read_open(layer->archive, below, NULL, feed, NULL) != ARCHIVE_OK)
        fail(layer, 0);
    else
        layer->ended = !next_member(layer);
}

/* What is left of the member that held the layer is an index or padding, but has a checksum. */
static void drop_layer(struct unpacker *unpacker)
{
    archive_read_free(unpacker->layers[unpacker->depth].archive);
    struct layer *below = &unpacker->layers[--unpacker->depth];
    for (int i = 0; i < PADDING_BLOCKS && read_block(below) > 0; i++)
        continue;
    below->ended = !below->archive || !next_member(below);
}

bool unpack_next(struct unpacker *unpacker, struct span *bytes, struct error *error)
{
    *bytes = (struct span){0};
    while (!unpacker->failed && !bytes->len) {
        struct layer *layer = &unpacker->layers[unpacker->depth];
        if (layer->ended && !unpacker->depth)
            break;
        if (layer->ended) {
            drop_layer(unpacker);
            continue;
        }
        ssize_t got = read_block(layer);
        struct span block = {layer->block, got > 0 ? (size_t)got : 0};
        const struct packing *packing = layer->started ? NULL : packing_of(block);
        layer->started = true;
        if (packing) {
            layer->held = block.len;
            add_layer(unpacker, packing);
        } else if (got == 0) {
            layer->ended = !layer->archive || !next_member(layer);
            *bytes = span_of(unpacker->in_line ? "\n" : "");
        } else {
            *bytes = block;
        }
    }
    if (bytes->len)
        unpacker->in_line = bytes->p[bytes->len - 1] != '\n';
    if (unpacker->failed)
        *error = unpacker->error;
    return !unpacker->failed;
}

uint64_t unpack_position(struct unpacker *unpacker)
{
    if (gzdirect(unpacker->file))
        return unpacker->file_bytes;
    z_off_t offset = gzoffset(unpacker->file);
    /* A pipe does not tell, so guess. */
    return offset > 0 ? (uint64_t)offset : unpacker->file_bytes / 100;
}

void unpack_close(struct unpacker *unpacker)
{
    for (; unpacker->depth; unpacker->depth--)
        archive_read_free(unpacker->layers[unpacker->depth].archive);
    gzclose(unpacker->file);
    free(unpacker);
}
