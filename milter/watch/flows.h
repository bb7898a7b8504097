/* The flows that the watcher knows, each with its evidence. */
#ifndef WATCH_FLOWS_H
#define WATCH_FLOWS_H

#include "trace/log/entry.h"
#include "util/map.h"
#include "watch/bounces.h"
#include "watch/clients.h"
#include "watch/traffic.h"

struct watched_flow {
    uint64_t id;           /* the hash of `target` */
    char *rfid, *customer; /* of the latest message; NULL before the first */
    bool may_stop;
    bool stopped;  /* nothing counts */
    bool stirred;  /* while it was stopped, mail of it entered or stayed in the queue */
    time_t spent;  /* mail up to this time has been dealt with, and no longer counts */
    time_t latest; /* its latest message */
    time_t noticed[SIGNAL_COUNT];

    uint32_t refused_in_a_row;
    uint32_t refused_of_message;
    uint64_t refused_message;
    struct bounces bounces;
    struct clients clients;
    struct traffic traffic;

    char target[];
};

/* Start from {0}. `failed` stays set once memory has run out. */
struct watched_flows {
    struct map by_id;
    struct buf scratch;
    bool failed;
};

/* The flow of the daemon's line, or NULL if it has none. Both make the flow if it is new. */
struct watched_flow *flows_of_entry(struct watched_flows *flows, const struct log_entry *entry);
struct watched_flow *flows_of_target(struct watched_flows *flows, const char *target);

/* NULL if it is not known, or for an identifier that several flows share. */
struct watched_flow *flows_find(const struct watched_flows *flows, uint64_t id);
struct watched_flow *flows_find_named(struct watched_flows *flows, const char *identity,
                                      const char *rfid);

/* The login or Unix user, or "". */
const char *flow_identity(const struct watched_flow *flow);

void flow_clear_evidence(struct watched_flow *flow);

/* Drops those that have sent nothing since that time, and were never stopped. */
void flows_expire(struct watched_flows *flows, time_t before);
void flows_free(struct watched_flows *flows);

#endif
