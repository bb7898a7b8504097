/* The message file that a command was given, and the one that it prints. */
#ifndef CLI_MESSAGE_IO_H
#define CLI_MESSAGE_IO_H

#include "engine/outcome.h"
#include "mail/message_file.h"

#include <stdio.h>

/* "-" is standard input. Returns 0, or the exit code that fits the error. */
int message_file_read(struct arena *arena, const char *path, struct message_file *file,
                      struct error *error);

/* Writes the message with the file's own line ends, after the edits of `outcome`, of which only
 * `added` and the positions of `removals` are read. */
void message_file_write(FILE *out, const struct message_file *file, const struct outcome *outcome);

#endif
