/* The daemon's line about one message, read back: the reverse of log_add_field. */
#ifndef TRACE_LOG_ENTRY_H
#define TRACE_LOG_ENTRY_H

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
    const char *signers, *selectors; /* comma lists */
    const char *sealer, *seal_selector;
    const char *received;
    const char *reason;
    bool complete; /* well-formed to its end, and with a reason */
};

/* Reads "QUEUEID: action=...", unquoting in place; the text is terminated. False for any other
 * line. Of a line that syslog cut short, the whole fields count. */
bool log_entry_parse(char *text, struct log_entry *entry);

/* Any other line of our programs: a first word, and perhaps fields as in `complaint rfid=...`. */
enum {
    NOTE_FIELDS_MAX = 24
};
struct log_note {
    const char *text; /* the whole line */
    const char *word; /* without a colon at its end */
    size_t count;
    struct {
        const char *key, *value;
    } fields[NOTE_FIELDS_MAX];
};

/* Splits `copy`, which holds the same as `text`, in place. The fields must follow the first word.
 */
void log_note_parse(const char *text, char *copy, struct log_note *note);

/* The first value of that key, or "". */
const char *log_note_value(const struct log_note *note, const char *key);

/* Takes the next SIGNER or SIGNER/IDENTIFIER off a `received` value. */
bool log_next_received(struct span *rest, struct span *signer, struct span *identifier);

const char *log_action_name(enum log_action action);

#endif
