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
    bool internal;             /* sendmail(1), a bounce, or a client in internal_hosts */
    bool list_service;         /* it came by a service in list_services */
    bool outside;              /* none of those, no login, and in no customer's networks */
    bool trusted; /* the relay's own machines sent it, so fields under our id are our own */

    /* Only from origin_with_header. */
    const char *mtls_domain; /* a customer's, proven by the client's certificate; or NULL */
    bool returning;          /* it came from outside before, and is now handed back to us */
};

struct origin origin_of_envelope(struct arena *arena, const struct config *config,
                                 const struct envelope *envelope);

struct origin origin_with_header(const struct origin *origin, const struct header_facts *header,
                                 const char *mtls_domain);

#endif
