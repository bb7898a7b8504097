/* Gets the messages and the texts out of a complaint, through any nesting of MIME parts, archives,
 * escapes and pasted mail. The work is bounded, and whatever is passed over is named. */
#ifndef TRACE_COMPLAINT_UNPACK_H
#define TRACE_COMPLAINT_UNPACK_H

#include "mail/message_file.h"
#include "util/strings.h"

enum {
    UNPACK_DEPTH_MAX = 40,
    UNPACK_MESSAGES_MAX = 200
};

struct found_message {
    struct message_file file;
    size_t number;  /* 0 for the input itself. All that was pasted into one text shares a number */
    unsigned level; /* how many messages it lies in */
    bool pasted;    /* one reading of it, whose body may run on into other text */
};

/* Set the first three, and zero the rest. All lives in the arena; lack of memory sets its `failed`.
 */
struct unpacked {
    struct arena *arena;
    void (*read_text)(void *data, struct span text); /* gets each reading of each text and header */
    void *data;

    struct found_message *messages; /* outer ones first */
    size_t count;
    struct strings skipped;    /* "WHAT: WHY" */
    struct strings recipients; /* as any report part names them, perhaps redacted */

    /* From the parts of the outermost message. */
    const char *feedback_type; /* or NULL */
    const char *recipient;     /* or NULL */
    bool is_notification;      /* a bounce or a read receipt */
};

/* Any file. */
void unpack_input(struct unpacked *unpacked, struct span bytes);

/* Only the body of that message, which is not added to `messages`. */
void unpack_body(struct unpacked *unpacked, const struct message_file *message);

#endif
