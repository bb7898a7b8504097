/* What a rule or a block is aimed at, as one string:
 *
 *     signer DOMAIN    signer DOMAIN/TOKEN    signer DOMAIN/TOKEN.LOCAL       other relays' flows
 *     customer DOMAIN  login LOGIN            rfid TOKEN    rfid TOKEN.LOCAL  our own
 *     user NAME        user UID
 *
 * A domain holds no "/", so no signer can spell another's target. */
#ifndef POLICY_TARGET_H
#define POLICY_TARGET_H

#include "flow/flow.h"

/* A target as the operator gives it, in any spelling. Parts that were not given are NULL. */
struct target_parts {
    const char *signer;
    const char *rfid;
    const char *customer;
    const char *login;
    const char *user;
};

/* The target in its one spelling, in the arena; or NULL. */
const char *target_build(struct arena *arena, const struct target_parts *parts,
                         struct error *error);

/* The same for "KIND" and what follows it in a target. */
const char *target_read(struct arena *arena, struct span kind, const char *name,
                        struct error *error);

/* False, with the name to use instead, if these customers' flows go by another name than the
 * target's, so that it could never match. The parts must be normalised. */
bool target_check_reach(const struct customers *customers, const struct target_parts *parts,
                        struct error *error);

/* Every target that covers one flow, the most specific first. Lack of memory sets arena->failed. */
struct strings targets_of_signer(struct arena *arena, const char *signer,
                                 const struct identifier *identifier);
struct strings targets_of_flow(struct arena *arena, const struct flow *flow,
                               const struct identifier *identifier);

/* Whether the text has the shape of an identifier or a domain token of ours. */
bool target_is_our_identifier(const char *text);

#endif
