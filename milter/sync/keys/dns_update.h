/* Changing TXT records on a primary server by RFC 2136, with TSIG, over TCP.
 *
 * A call returns EX_OK; EX_NOHOST if the server has no zone for the name; EX_NOPERM if it refuses;
 * EX_UNAVAILABLE if it cannot be reached; else EX_TEMPFAIL. */
#ifndef SYNC_KEYS_DNS_UPDATE_H
#define SYNC_KEYS_DNS_UPDATE_H

#include "sync/keys/tsig_key.h"
#include "util/endpoint.h"

#include <sysexits.h>

struct dns_update {
    struct endpoint server;
    struct tsig_key key;
};

/* `server` is ADDRESS or ADDRESS@PORT. Sends nothing. */
bool dns_update_init(struct dns_update *update, struct arena *arena, const char *server,
                     const char *key_file, struct error *error);

/* Only asks whether the server has the name's zone. */
int dns_update_probe(const struct dns_update *update, const char *name, struct error *error);

/* Makes `text` the name's only TXT record, or leaves it none if that is NULL. */
int dns_update_set(const struct dns_update *update, const char *name, const char *text,
                   struct error *error);

#endif
