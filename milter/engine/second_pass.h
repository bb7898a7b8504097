/* Mail that we have seen before, handed back by a content filter, a list or a redirect. */
#ifndef ENGINE_SECOND_PASS_H
#define ENGINE_SECOND_PASS_H

#include "engine/verified.h"

/* Whether we signed it for another flow than this one, which is then not its author. */
bool second_pass_of_other_flow(const struct keyring *keys, const struct dkim_results *dkim,
                               const struct identifier *identifier);

/* Why the message needs nothing more, if our last signature or seal still holds; else NULL. */
const char *second_pass_done(const struct header_facts *header, const struct verified *verified);

/* If it is not done: whether it has a signature of ours all the same, which was broken since. */
bool second_pass_was_signed(const struct keyring *keys, const struct header_facts *header,
                            const struct dkim_results *dkim);

/* The state of returning mail's chain, for cv=. What our own machines changed since we validated it
 * does not count against it. */
enum verdict second_pass_chain_verdict(const struct keyring *keys,
                                       const struct header_facts *header,
                                       const struct arc_chain *chain,
                                       const struct authres *results);

#endif
