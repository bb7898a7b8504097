/* The few mails in the log that a complaint may be about, and what became of them. */
#ifndef TRACE_COMPLAINT_SENT_H
#define TRACE_COMPLAINT_SENT_H

#include "trace/complaint/sightings.h"
#include "trace/log/event.h"

/* The latest attempt for one recipient. */
struct sent_delivery {
    struct log_delivery attempt;
    time_t time;
};

/* Strings are "" where the log does not tell. */
struct sent_mail {
    const char *queue_id, *message_id, *sender, *rfid, *reason;
    const struct sighting *flow; /* or NULL */
    const char *action;          /* the daemon's */
    time_t time;
    bool asked_for; /* by a name that was typed */
    struct sent_delivery *deliveries;
    size_t delivery_count;
};

/* Set `arena`, and zero the rest. Lack of memory sets arena->failed. */
struct sent {
    struct arena *arena;
    struct sent_mail **mails;
    size_t count;
    bool cut; /* there were too many to keep */

    struct map names, moments, by_serial;
    size_t near_count, delivery_count;
};

/* Before the log is read: keep the mail that has this queue id or Message-ID, which must last. */
void sent_want(struct sent *sent, const char *name, bool typed);

/* The same for the flow's mail from about that time. */
void sent_want_near(struct sent *sent, const char *rfid, time_t when);

/* Whether a log line can be of the mail that was signed then. True if either time is unknown. */
bool sent_is_near(time_t signed_at, time_t logged_at);

/* Takes each event, after sightings_add had its message. */
void sent_read(struct sent *sent, struct sightings *flows, const struct log_event *event);

void sent_free(struct sent *sent);

#endif
