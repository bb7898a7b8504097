/* Who handed us the message, and how far that is trusted. Strings live in the arena. */
#ifndef ENGINE_ORIGIN_H
#define ENGINE_ORIGIN_H

#include "config/config.h"
#include "engine/envelope.h"
#include "engine/header_facts.h"

struct origin {
    struct envelope envelope; /* its sender has no brackets, and its login is not empty */
    const char *authserv_id;
    const char *sender_domain; /* of MAIL FROM, or the HELO name for the null sender; or NULL */
    bool internal;             /* sendmail(1), a bounce, internal_hosts or internal_services */
    bool list_service;         /* it came by a service in list_services */
    bool outside;              /* none of those, no login, and in no customer's networks */
    bool trusted;              /* the relay's own machines sent it, and no untrusted user of them */

    /* Only from origin_with_header. */
    const char *mtls_domain; /* a customer's, proven by the client's certificate; or NULL */
    struct unix_user user;   /* the untrusted one that ran sendmail(1), if any */
    const char *problem;     /* why that user cannot be known; or NULL */
    bool believed;           /* the fields under our id are our own */
    bool returning;          /* they show that it came from outside, and is now handed back to us */
    bool entered_outside;    /* only its Received fields show that. Without a user, all of the above
                                is then of the client that they name */
};

struct origin origin_of_envelope(struct arena *arena, const struct config *config,
                                 const struct envelope *envelope);

struct origin origin_with_header(struct arena *arena, const struct config *config,
                                 const struct origin *origin, const struct header_facts *header,
                                 const char *mtls_domain);

#endif
