/* What a mail log says happened. Strings are terminated and never NULL; "" stands for unknown. */
#ifndef TRACE_LOG_EVENT_H
#define TRACE_LOG_EVENT_H

#include "trace/log/entry.h"

#include <sys/types.h>

enum delivery_status {
    DELIVERY_SENT,
    DELIVERY_BOUNCED,
    DELIVERY_DEFERRED,
    DELIVERY_EXPIRED, /* deferred until the MTA gave up; the rest is from the last attempt */
    DELIVERY_PASSED   /* to a filter or alias; the outcome follows under another queue id */
};

/* One attempt for one recipient. Senders and remote servers wrote much of this text. */
struct log_delivery {
    enum delivery_status status;
    const char *recipient;
    const char *original; /* the recipient before aliases, if that differs */
    const char *relay;    /* "mx.example[192.0.2.1]:25", "local", "none" */
    const char *dsn;      /* "5.1.1" */
    const char *reply;    /* "550 5.1.1 No such user", or else the MTA's own words */
    bool remote;          /* `reply` is a server's */
    bool retry;           /* this recipient was deferred before */
};

enum log_event_kind {
    EVENT_MESSAGE,   /* the daemon's line about a message */
    EVENT_DELIVERY,  /* see `delivery` */
    EVENT_REMOVED,   /* `queue_id` left the queue */
    EVENT_COMPLAINT, /* the line of `relayflow complaint`; see `note` */
    EVENT_NOTE       /* any other line of our programs; see `note` */
};

struct log_event {
    enum log_event_kind kind;
    time_t time; /* 0 if the line has none */
    const char *host;
    const char *queue_id; /* the one in this line, which behind a filter is not the message's */

    /* The daemon's line: for EVENT_MESSAGE this very one, otherwise the one from when the mail
     * first came in, which names its flow. NULL if the log has none, as for the MTA's own bounces.
     */
    const struct log_entry *message;
    uint64_t serial;  /* the same in all events of one mail, whatever its queue ids; or 0 */
    bool second_pass; /* EVENT_MESSAGE: the mail is back from a filter, and had a line before */
    const char *message_id; /* without the angle brackets */
    const char *sender;     /* of the envelope */

    struct log_delivery delivery;
    struct log_note note;
};

const char *delivery_status_name(enum delivery_status status);

#endif
