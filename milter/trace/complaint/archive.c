#include "trace/complaint/archive.h"

#include <archive.h>
#include <archive_entry.h>

enum {
    CHUNK = 64 * 1024,
    TAR_MARK_AT = 257
};

static bool is_packed(struct span bytes)
{
    static const char *const marks[] = {"\x1f\x8b", "\xfd\x37zXZ", "\x28\xb5\x2f\xfd"};
    for (size_t i = 0; i < ARRAY_LEN(marks); i++)
        if (span_starts(bytes, marks[i]))
            return true;
    return span_starts(bytes, "BZh") && span_starts(span_skip(bytes, 4), "1AY&SY");
}

bool archive_is_one(struct span bytes)
{
    return is_packed(bytes) || span_starts(bytes, "PK\x03\x04") ||
           span_starts(bytes, "7z\xbc\xaf") || span_starts(bytes, "Rar!\x1a\x07") ||
           (span_starts(span_skip(bytes, TAR_MARK_AT), "ustar") && memchr(bytes.p, 0, TAR_MARK_AT));
}

/* Not support_filter_all, which may run other programs. A packed archive comes out as one file, so
 * that what is skipped inside it counts towards the limit too. */
static struct archive *open_reader(struct span bytes)
{
    struct archive *reader = archive_read_new();
    if (reader && is_packed(bytes)) {
        archive_read_support_filter_gzip(reader);
        archive_read_support_filter_bzip2(reader);
        archive_read_support_filter_xz(reader);
        archive_read_support_filter_zstd(reader);
        archive_read_support_format_raw(reader);
    } else if (reader) {
        archive_read_support_format_zip(reader);
        archive_read_support_format_7zip(reader);
        archive_read_support_format_rar(reader);
        archive_read_support_format_rar5(reader);
        archive_read_support_format_tar(reader);
    }
    return reader;
}

static bool explain(struct archive *reader, struct error *error)
{
    const char *text = archive_error_string(reader);
    return error_set(error, "the archive cannot be read (%s)", text ? text : "it is damaged");
}

static bool read_file(struct archive *reader, size_t *unpacked, struct buf *content,
                      struct error *error)
{
    for (;;) {
        char *room = buf_reserve(content, CHUNK);
        la_ssize_t got = room ? archive_read_data(reader, room, CHUNK) : 0;
        if (!room)
            return error_set(error, "out of memory");
        if (got <= 0)
            return got == 0 || explain(reader, error);
        if ((*unpacked += (size_t)got) > ARCHIVE_BYTES_MAX) {
            buf_free(content);
            return error_set(error, "it unpacks to more than %d MB", ARCHIVE_BYTES_MAX >> 20);
        }
        buf_commit(content, (size_t)got);
    }
}

bool archive_visit(struct span bytes, size_t *unpacked, archive_visitor *visit, void *data,
                   struct error *error)
{
    struct archive *reader = open_reader(bytes);
    struct archive_entry *entry;
    if (!reader)
        return error_set(error, "out of memory");
    bool whole = true;
    int status = archive_read_open_memory(reader, bytes.p, bytes.len);
    for (size_t count = 0; status >= ARCHIVE_WARN && (whole || *unpacked <= ARCHIVE_BYTES_MAX) &&
                           (status = archive_read_next_header(reader, &entry)) != ARCHIVE_EOF;
         count++) {
        struct buf content = {0};
        if (count == ARCHIVE_FILES_MAX) {
            whole = error_set(error, "it has more than %d files", ARCHIVE_FILES_MAX);
            break;
        }
        if (status >= ARCHIVE_WARN)
            whole &= read_file(reader, unpacked, &content, error);
        if (content.len)
            visit(data, is_packed(bytes) ? NULL : archive_entry_pathname(entry),
                  buf_span(&content));
        buf_free(&content);
    }
    if (whole && status < ARCHIVE_WARN)
        whole = explain(reader, error);
    archive_read_free(reader);
    return whole;
}
