/* Finds the messages and the text inside a message (RFC 2045, RFC 2046, RFC 5965, RFC 6522). */
#ifndef TRACE_COMPLAINT_MIME_H
#define TRACE_COMPLAINT_MIME_H

#include "mail/message_file.h"

enum {
    MIME_DEPTH_MAX = 10,
    MIME_PARTS_MAX = 500,
    MIME_MESSAGES_MAX = 20
};

/* Start from {0}. Everything lives in the arena, and lack of memory sets arena->failed. */
struct mime_contents {
    /* Attached, or quoted whole in a text as Exim and qmail do; at any depth, outer ones first. */
    struct message_file messages[MIME_MESSAGES_MAX];
    size_t message_count;
    struct buf text; /* every other text part, decoded; the caller frees it */
    bool cut;        /* a limit was reached */
    size_t parts;
};

void mime_unpack(struct arena *arena, const struct message_file *message,
                 struct mime_contents *contents);

#endif
