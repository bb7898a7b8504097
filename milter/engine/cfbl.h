/* CFBL-Address and CFBL-Feedback-ID (RFC 9477). A receiver honours them only if the From domain has
 * signed the message, and the address's domain has signed the fields. */
#ifndef ENGINE_CFBL_H
#define ENGINE_CFBL_H

#include "engine/signatures.h"

enum cfbl {
    CFBL_NONE,       /* no receiver would honour them, so the message is left as it is */
    CFBL_ALIGNED,    /* the From domain's signature covers the address too */
    CFBL_THIRD_PARTY /* the relay's signature is needed */
};

enum cfbl cfbl_choose(struct arena *arena, const struct config *config,
                      const struct signature_request *request, time_t now);

/* Lack of memory sets arena->failed. */
void cfbl_add_fields(struct headers *to, struct arena *arena, const struct config *config,
                     const struct signature_request *request);

#endif
