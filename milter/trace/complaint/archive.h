/* The files in a zip, 7z, rar or tar archive, or in one packed with gzip, bzip2, xz or zstd. */
#ifndef TRACE_COMPLAINT_ARCHIVE_H
#define TRACE_COMPLAINT_ARCHIVE_H

#include "util/error.h"

enum {
    ARCHIVE_BYTES_MAX = 64 * 1024 * 1024,
    ARCHIVE_FILES_MAX = 10000
};

/* How Outlook's .msg files and old Office documents start. They are no archives. */
#define OFFICE_MARK "\xd0\xcf\x11\xe0"

bool archive_is_one(struct span bytes);

/* `name` is NULL if the file has none. Both last for the call. */
typedef void archive_visitor(void *data, const char *name, struct span content);

/* Visits each file, and adds its size to *unpacked, which stays below ARCHIVE_BYTES_MAX. False if
 * some file could not be read; what there was of a damaged one is visited all the same. */
bool archive_visit(struct span bytes, size_t *unpacked, archive_visitor *visit, void *data,
                   struct error *error);

#endif
