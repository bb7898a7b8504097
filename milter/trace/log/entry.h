/* The daemon's line about one message, read back: the reverse of log_add_field. */
#ifndef CLI_LOGS_ENTRY_H
#define CLI_LOGS_ENTRY_H

#include "util/span.h"

#include <time.h>

enum log_action {
    LOGGED_SIGN,
    LOGGED_SEAL,
    LOGGED_SIGN_SEAL,
    LOGGED_VERIFY,
    LOGGED_NONE,
    LOGGED_DEFER,
    LOGGED_REJECT,
    LOGGED_QUARANTINE,
    LOGGED_COUNT
};

/* The strings point into the line, and are "" where it lacks the key. */
struct log_entry {
    time_t time;     /* 0 if the line has none */
    uint64_t copies; /* more than 1 where syslog folded equal lines */
    const char *queue_id;
    enum log_action action;
    uint64_t recipients;
    const char *flow;
    const char *customer;
    const char *identity;
    const char *login; /* only for a list */
    const char *client;
    const char *from;
    const char *rfid;
    const char *received;
    const char *reason;
    bool complete; /* well-formed to its end, and with a reason */
};

/* Reads "QUEUEID: action=...", unquoting in place; the text is terminated. False for any other
 * line. Of a line that syslog cut short, the whole fields count. */
bool log_entry_parse(char *text, struct log_entry *entry);

/* Takes the next SIGNER or SIGNER/IDENTIFIER off a `received` value. */
bool log_next_received(struct span *rest, struct span *signer, struct span *identifier);

const char *log_action_name(enum log_action action);

#endif
