/* The message's signatures that verify, whatever carries them. The final flow, other relays'
 * claims, policies and the second pass all read this one list. Everything lives in the arena. */
#ifndef ENGINE_VERIFIED_H
#define ENGINE_VERIFIED_H

#include "engine/verification.h"
#include "engine/warnings.h"

enum carrier {
    CARRIER_DKIM,
    CARRIER_ARC,
    CARRIER_RESULT /* a dkim=pass that we believe: an earlier milter's, or ours on the way in */
};

struct verified_signature {
    enum carrier carrier;
    const struct header *field; /* DKIM-Signature or ARC-Seal; NULL for a result */
    const char *domain;
    const struct header *results;        /* ARC-Authentication-Results; or NULL */
    const struct identifier *identifier; /* the signer's name for the flow; or NULL */
    bool ours;                           /* one of our keys made it */
    bool vouches;       /* for the message as it is: it verifies in full, and nothing was added */
    bool testing;       /* its key is only for testing */
    bool proves_sender; /* it may give a customer's flow */
};

/* DKIM signatures from the top, seals from the newest, then results. */
struct verified {
    struct verified_signature *items;
    size_t count;
};

struct verified verified_collect(struct warnings *warnings, const struct keyring *keys,
                                 const struct origin *origin, const struct verification *found,
                                 const struct authres *believed);

/* The name in the signature or seal with that field, if it verified and has one; else NULL. */
const char *verified_rfid(const struct verified *verified, const struct header *field);

/* Whether the signature, valid or not, is one that we would have made. */
bool signature_is_ours(const struct keyring *keys, const struct dkim_result *signature);
bool seal_is_ours(const struct keyring *keys, const struct arc_set *set);

#endif
