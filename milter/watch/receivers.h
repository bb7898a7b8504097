/* How each receiver treats the relay's flows, and so what one refusal says about one flow.
 *
 * A receiver that refuses the whole relay looks, to the first flow that meets it, just like one
 * that refuses that flow's spam. So of the refusals in a row only the first counts at once. The
 * next few wait, and count if the receiver soon accepts somebody's mail. Memory is fixed: rare
 * receivers are forgotten first. */
#ifndef WATCH_RECEIVERS_H
#define WATCH_RECEIVERS_H

#include "util/span.h"

#include <time.h>

enum fate {
    FATE_ACCEPTED,
    FATE_UNKNOWN, /* no such recipient */
    FATE_SPAM     /* any other refusal that may be about the sender or the content */
};

/* The end of the road for one recipient. The names are hashes. */
struct attempt {
    uint64_t flow;
    uint64_t serial; /* of the message */
    uint64_t domain;
    uint64_t server; /* the organisation that runs the mail server, or 0 */
    time_t time;
    time_t sent;
    enum fate fate;
    bool blames_relay;
};

/* The share of other flows that lately met each refusal. */
struct peer_shares {
    float unknown, spam;
};

enum {
    RECEIVER_WAITING_MAX = 4
};

struct assessment {
    bool counts; /* as evidence about its flow, now */
    struct peer_shares peers;

    /* Earlier refusals that this acceptance has shown to be about their flows. */
    struct attempt confirmed[2 * RECEIVER_WAITING_MAX];
    size_t confirmed_count;

    /* Not 0 if the receiver has just begun to refuse the relay: how many flows it refuses. */
    unsigned refused_flows;
};

struct receivers;

/* NULL without memory. */
struct receivers *receivers_new(void);
void receivers_free(struct receivers *receivers);

/* `all_refused`: nobody has accepted the flow's mail for a good while. */
void receivers_assess(struct receivers *receivers, const struct attempt *attempt, bool all_refused,
                      struct assessment *assessment);

/* A flow that was stopped is no measure for others. */
void receivers_forget_flow(struct receivers *receivers, uint64_t flow);

#endif
