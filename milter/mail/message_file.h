/* A message as a file has it: LF or CRLF ends, perhaps a byte-order mark or an mbox From line. */
#ifndef MAIL_MESSAGE_FILE_H
#define MAIL_MESSAGE_FILE_H

#include "mail/header.h"
#include "util/error.h"

/* All in the arena, as it would travel: with CRLF line ends. */
struct message_file {
    struct headers headers;
    struct span body;
    bool crlf; /* the file had them too */
};

/* Text without any header field is an error. */
bool message_file_parse(struct arena *arena, struct span text, struct message_file *file,
                        struct error *error);

#endif
