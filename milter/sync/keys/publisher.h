/* Puts records into DNS and takes them out, in the way that the settings name.
 *
 * A call returns EX_OK; EX_NOHOST if a person must do it; EX_TEMPFAIL; or the exit code for a fault
 * that needs mending. Once the server or command proves out of order, later calls fail at once. */
#ifndef SYNC_KEYS_PUBLISHER_H
#define SYNC_KEYS_PUBLISHER_H

#include "config/config.h"
#include "sync/keys/dns_update.h"

struct publisher {
    const struct sync_settings *settings;
    bool dry; /* changes nothing, as if all went well */
    struct dns_update update;
    bool down;
    struct error why_down;
};

bool publisher_init(struct publisher *publisher, struct arena *arena,
                    const struct sync_settings *settings, bool dry, struct error *error);

/* Whether records of the domain go behind CNAMEs. */
int publisher_needs_cname(struct publisher *publisher, const char *domain, bool *needed,
                          struct error *error);

/* Doing it twice does no harm. */
int publisher_change(struct publisher *publisher, bool add, const char *name, const char *text,
                     struct error *error);

#endif
