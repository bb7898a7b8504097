/* The signal `bounces`: whether a flow's recipients refuse its mail far more often than they
 * should.
 *
 * It is a risk-adjusted CUSUM test. Each recipient adds the log-likelihood ratio of "the odds of a
 * refusal are seven times the usual" against "they are the usual", and the sum never falls below
 * zero. So a long honest past hides nothing, and a drip adds up like a burst. Start from {0}. */
#ifndef WATCH_BOUNCES_H
#define WATCH_BOUNCES_H

#include "util/buf.h"
#include "watch/finding.h"
#include "watch/receivers.h"

/* The recipients since the sum last stood at zero. */
struct bounce_run {
    float sum;
    uint32_t recipients, refusals, deferrals;
    uint32_t messages; /* that had refusals */
    uint32_t lead; /* of `domain` over all others in the refusals, as in Boyer and Moore's vote */
    uint64_t domain;
    uint64_t serial;
    time_t since;
};

struct bounces {
    struct bounce_run all, spam;
    float in_flight, today; /* recipients of the mail that was sent lately */
    time_t latest;
};

/* What a status code says, or false if it says nothing about the sender: a full mailbox, say. */
bool bounces_fate(const char *dsn, enum fate *fate);

/* Whether a refusal says that the relay's address is on a blocklist. */
bool bounces_blames_relay(const char *reply);

void bounces_add_message(struct bounces *bounces, time_t time, uint64_t recipients);
void bounces_add_deferral(struct bounces *bounces);

/* True if the flow is now beyond doubt. It then adds the reason, and starts afresh. */
bool bounces_add(struct bounces *bounces, const struct watch_settings *settings,
                 const struct attempt *attempt, struct peer_shares peers, struct buf *reason);

#endif
