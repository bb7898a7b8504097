/* A line of Postfix or Sendmail about one queue id.
 *
 * Addresses are the sender's text, and replies the remote server's. So the fields are read from the
 * left, an address ends only outside its quotes, and nothing after a reply's start is a field. */
#ifndef TRACE_LOG_MTA_H
#define TRACE_LOG_MTA_H

#include "trace/log/event.h"

enum mta_kind {
    MTA_OPENED,     /* the id is given to a new mail; perhaps `sender`, `message_id`, `former_id` */
    MTA_MESSAGE_ID, /* `message_id` */
    MTA_ACTIVE,     /* delivery starts, or starts again: `sender` */
    MTA_REFUSED,    /* it will not be queued */
    MTA_ATTEMPT,
    MTA_COPIED, /* some recipients go on under `next_ids` */
    MTA_EXPIRED,
    MTA_REMOVED
};

/* The spans point into the line, and are empty where it has no such part. */
struct mta_line {
    enum mta_kind kind;
    bool sendmail;
    struct span queue_id;
    struct span sender, message_id;
    struct span former_id; /* before `postsuper -r` */
    bool picked_up;        /* it came by sendmail(1) */
    uint64_t recipient_count;

    /* MTA_ATTEMPT. Take the addresses off `recipients` with mta_next_recipient. */
    enum delivery_status status;
    struct span recipients, original, relay, dsn, reply;
    bool remote;
    bool piped;           /* to a command, which may submit it again */
    struct span next_ids; /* for an attempt, the one id under which a server nearby took it */
};

/* `daemon` is the last part of the program's name, or empty if that is unknown. */
bool postfix_parse(struct span daemon, struct span text, struct mta_line *line);
bool sendmail_parse(struct span text, struct mta_line *line);

/* For Sendmail, a backslash in the address is still doubled. */
bool mta_next_recipient(struct mta_line *line, struct span *recipient);

/* What the two parsers share. */

/* Takes "ID: ". */
bool mta_take_queue_id(struct span *text, struct span *id);

/* Takes an address and stops at the first `end` that is not part of it. Sendmail doubles
 * backslashes in its log, and leaves comments in. */
struct span mta_take_address(struct span *text, char end, bool sendmail);

struct span mta_without_brackets(struct span address);

/* The queue id in a server's 250 reply, if that server is on this machine or a private network.
 * A stranger must not be able to name an id of ours. */
struct span mta_next_id(struct span relay, struct span reply);

#endif
