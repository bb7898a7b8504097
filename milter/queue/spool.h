/* What the queue needs from each MTA.
 *
 * Queue files are read directly: mailq shows no header, and postcat gives up at the first file that
 * has moved on, which on a busy relay is always. They are changed only by the MTA's commands, where
 * it has one. */
#ifndef QUEUE_SPOOL_H
#define QUEUE_SPOOL_H

#include "mail/header.h"
#include "queue/queue.h"

#include <stdio.h>

enum {
    SPOOL_COMMAND_MS = 120 * 1000,
    SPOOL_HEADER_MAX = 256 * 1024 /* what the daemon adds stands at the top */
};

struct spool {
    /* Adds the directories to search, with those below them; none if this MTA is not installed. */
    bool (*locate)(struct arena *arena, struct strings *directories, struct error *error);

    /* Sets `id` and `held` from `path` and the file's mode. False if it is no whole message. */
    bool (*identify)(struct queued *message, mode_t mode);

    /* Fills in the envelope, and adds the header's lines. False if the file is in another format.
     * Lack of memory shows in the arena and the buffer. */
    bool (*read)(struct arena *arena, FILE *file, struct queued *message, struct buf *header);

    bool (*change)(struct arena *arena, enum queue_action action, const struct queued *messages,
                   size_t count, struct error *error);
};

extern const struct spool spool_postfix, spool_sendmail;

#endif
