/* The mail that a log shows in the queue, and that which left it a moment ago.
 *
 * A queue id is not enough to tell whose a line is: ids are reused, the hosts of a fleet use the
 * same ones, and the daemon's lines may be in a file that is ahead of the MTA's or behind it. So
 * each use of an id is a struct queued, and a line goes to the one that fits in host and time. */
#ifndef TRACE_LOG_QUEUED_H
#define TRACE_LOG_QUEUED_H

#include "trace/log/mta.h"
#include "trace/log/record.h"
#include "util/buf.h"
#include "util/map.h"

/* A recipient who was deferred, or whose copy went to a command. */
struct queued_recipient {
    struct queued_recipient *next;
    bool deferred, piped;
    char *attempt; /* free for the user of the index; freed with the mail */
    size_t attempt_len, key_len;
    char key[]; /* the mail's serial, and then the terminated address */
};

struct queued {
    uint64_t serial;
    struct log_entry *entry; /* the daemon's line, or NULL */
    char *host, *sender, *message_id;
    struct queued *parent; /* the mail that this one is said to continue */
    struct queued_recipient *recipients;
    uint32_t deferred;  /* recipients who still are */
    uint32_t remaining; /* recipients without an outcome, as far as the MTA tells */
    bool mta_seen, active, closed;
    bool opened;               /* the log shows its start */
    bool submitted, picked_up; /* it came from outside the MTA; by sendmail(1) */
    bool piped, resubmitted;   /* a command got it; a mail with its Message-ID was picked up */
    bool parent_by_pipe;
    bool awaited; /* an event waits for `entry` */

    /* The index's own. */
    uint32_t references;
    time_t first, queued_at, last;
    struct queued_list *list;
    struct queued *before, *after;
    struct queued *lender; /* which owns `entry`, if this does not */
    bool lent;
    struct queued *older; /* with the same id */
    char id[];
};

/* Start from {0}. A call that runs out of memory sets `failed`, and may return NULL. */
struct queued_index {
    struct queued_list {
        struct queued *oldest, *newest;
        size_t count;
    } staying, passing;
    struct map by_id, by_message_id, recipients, mta_hosts;
    uint64_t serial;
    struct buf key;
    bool failed;
};

/* The mail that a line is about; a new one if none fits. Unless it is held, it is valid until the
 * next of these calls. queued_for_entry takes over the entry, which is one allocation. */
struct queued *queued_for_entry(struct queued_index *index, const struct log_record *record,
                                struct log_entry *entry);
struct queued *queued_for_line(struct queued_index *index, const struct log_record *record,
                               const struct mta_line *line);

/* The mail that goes on under `id`, which may not have shown up yet. NULL if it cannot be. */
struct queued *queued_continue(struct queued_index *index, struct queued *parent, struct span id);

/* The mail that last had this id on this host, or NULL. */
struct queued *queued_find(const struct queued_index *index, struct span id, struct span host);

/* A command that submits a mail again gives no queue id, so only the Message-ID ties the two. Call
 * this once that is known. */
void queued_match_pipe(struct queued_index *index, struct queued *mail);

/* The parent, if what is known of both bears it out. */
struct queued *queued_parent(const struct queued *mail);

/* NULL if there is none and `create` is false, or if too many are kept. */
struct queued_recipient *queued_recipient(struct queued_index *index, struct queued *mail,
                                          struct span address, bool create);

/* Mail that stays is kept while the bounds allow; the rest only among the latest. */
void queued_set_staying(struct queued_index *index, struct queued *mail, bool staying);

/* Both pass NULL through. */
struct queued *queued_hold(struct queued *mail);
void queued_release(struct queued_index *index, struct queued *mail);

void queued_index_free(struct queued_index *index);

#endif
