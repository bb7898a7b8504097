/* The bytes of a file, unpacked if it is compressed or an archive, or one inside the other. The
 * members of an archive follow each other, and each gets a last line end if it lacks one. */
#ifndef TRACE_LOG_UNPACK_H
#define TRACE_LOG_UNPACK_H

#include "util/error.h"

struct unpacker;

/* Takes over the descriptor, even if it returns NULL for lack of memory. */
struct unpacker *unpack_open(int fd);

/* The next bytes, valid until the next call; none at the end. */
bool unpack_next(struct unpacker *unpacker, struct span *bytes, struct error *error);

/* How many bytes of the file itself are used up. */
uint64_t unpack_position(struct unpacker *unpacker);

void unpack_close(struct unpacker *unpacker);

#endif
