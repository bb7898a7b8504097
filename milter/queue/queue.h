/* The mail of some flows that waits in this machine's Postfix or Sendmail. Needs root.
 *
 * A message is known by the identifier that the daemon put into its header, so no log is needed,
 * and a content filter's new queue id changes nothing. */
#ifndef QUEUE_QUEUE_H
#define QUEUE_QUEUE_H

#include "flow/customer.h"
#include "util/error.h"
#include "util/strings.h"

#include <time.h>

/* Whose mail is meant. */
struct queue_flows {
    struct strings identifiers; /* a domain token stands for all identifiers under it */
    struct strings logins;      /* normalised; they count where Postfix has recorded a login */
    const struct customers *customers; /* to spell the recorded logins */
    bool logins_only; /* they share their identifiers with others, whose mail must be left alone */
};

#define QUEUE_LOGINS_ONLY                                                                         \
    "local_token gives accounts one identifier, so only the mail that Postfix has queued with a " \
    "login is found; name the identifier to reach the mail of all those accounts"

/* Strings are "" where unknown. Senders wrote `sender`, `recipient` and `subject`. */
struct queued {
    const struct spool *spool;
    const char *id;
    const char *path;
    time_t arrived;
    bool held;
    const char *sender;
    const char *recipient; /* the first of `recipients` that are still to be served */
    size_t recipients;
    const char *subject;
    const char *login;
    const char *rfid;
};

/* Start from {0}. Everything lives in the caller's arena. */
struct queue_list {
    struct queued *items; /* the oldest first */
    size_t count;
    size_t held;
    bool no_mta; /* set with the failure that this machine has neither MTA */
};

bool queue_find(struct arena *arena, const struct queue_flows *flows, struct queue_list *list,
                struct error *error);

enum queue_action {
    QUEUE_HOLD,
    QUEUE_RELEASE,
    QUEUE_DELETE
};

struct queue_change {
    size_t changed;
    size_t missed;           /* being delivered at this moment, or arriving all the time */
    struct queue_list after; /* what is in the queue now */
};

/* Acts through the MTA's own commands, and looks again to see what happened. */
bool queue_change(struct arena *arena, const struct queue_flows *flows, enum queue_action action,
                  struct queue_change *change, struct error *error);

#endif
