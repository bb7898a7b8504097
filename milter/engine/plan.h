/* Whether to sign or to seal, and under which domain. Mail from outside is never signed. */
#ifndef ENGINE_PLAN_H
#define ENGINE_PLAN_H

#include "engine/table_keys.h"
#include "sig/arc_verify.h"

struct plan {
    bool sign;
    bool seal;
    bool unnamed_seal;      /* the seal is to name no flow */
    const char *key_domain; /* set if it signs, or would in place of a seal that cannot count */
    struct table_keys table_keys; /* if there are any, they sign in place of that domain's */
    const struct signer *sealer;
    const char *why;
};

struct plan plan_choose(struct arena *arena, const struct config *config,
                        const struct origin *origin, const struct header_facts *header,
                        const struct flow *flow);

/* The plan as it can be carried out, now that the ARC chain is verified. `cv` is what our seal
 * would say of it. False if the message can be neither sealed nor signed. */
bool plan_fit_to_chain(struct plan *plan, struct arena *arena, const struct arc_chain *chain,
                       enum verdict cv);

#endif
