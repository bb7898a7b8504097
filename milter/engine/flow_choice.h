/* The message's flow. Signing must begin before the body, so a provisional flow is chosen at the
 * end of the header. The final one differs only if DKIM or SPF then proves a customer. */
#ifndef ENGINE_FLOW_CHOICE_H
#define ENGINE_FLOW_CHOICE_H

#include "engine/origin.h"
#include "engine/recipients.h"
#include "engine/verified.h"

struct flow_choice {
    struct flow_facts facts; /* that gave it */
    struct flow flow;
    const struct identifier *identifier; /* NULL without a flow */
};

/* Everything lives in the arena. */
struct flow_choice flow_choice_of(struct arena *arena, const struct config *config,
                                  const struct flow_facts *facts);

/* That of outside mail to the customer's forwards; none for NULL. */
struct flow_choice flow_choice_forward(struct arena *arena, const struct config *config,
                                       const struct customer *customer);

struct flow_choice flow_choice_provisional(struct arena *arena, const struct config *config,
                                           const struct origin *origin,
                                           const struct recipients *recipients,
                                           const struct header_facts *header);

struct flow_choice flow_choice_final(struct arena *arena, const struct config *config,
                                     const struct flow_choice *provisional,
                                     const struct verified *verified,
                                     const struct authres *results);

#endif
