/* Whole files, with errors that name the path and the fix. */
#ifndef UTIL_FILE_H
#define UTIL_FILE_H

#include "util/error.h"

#include <sys/types.h>

/* Appends the file's bytes, or standard input's for "-". More than `max` bytes is an error. */
bool file_read(const char *path, size_t max, struct buf *out, struct error *error);

/* file_read, then text_decode. `out` must be empty. */
bool file_read_text(const char *path, size_t max, struct buf *out, struct error *error);

/* file_read_text for a secret or key: refuses a file that all users can read, or that anyone but
 * its owner can write. Release `out` with buf_wipe. */
bool file_read_private(const char *path, size_t max, struct buf *out, struct error *error);

/* Writes a new file with exactly that mode. It appears whole or not at all, and never replaces one
 * that exists (errno is then EEXIST). */
bool file_create(const char *path, mode_t mode, struct span content, struct error *error);

/* The same, but it takes the place of a file that exists. */
bool file_replace(const char *path, mode_t mode, struct span content, struct error *error);

/* Writes it all, and waits until it is on disk. Sets errno. */
bool file_write_all(int fd, struct span content);

/* Words the failure `number` (an errno) of `verb` on the path. For a denial it names the directory
 * or file that stands in the way. Returns false, with errno set to `number`. */
bool file_explain(struct error *error, const char *verb, const char *path, int number);

/* The directory part of a path: "." if it has none. */
struct span file_directory(const char *path);

#endif
