/* The message's new DKIM signatures, and the feedback fields that they cover. Everything lives in
 * the context's arena. */
#ifndef ENGINE_SIGNATURES_H
#define ENGINE_SIGNATURES_H

#include "engine/table_keys.h"
#include "engine/verified.h"

/* Start from {0}; it must then stay in place. */
struct signatures {
    const char *key_domain;
    struct sign_settings settings;
    struct headers fields;   /* the new fields that they cover */
    const bool *removed;     /* the fields that they do not see, as in engine/removals.h */
    struct headers outgoing; /* the header as they see it */
    const struct signer **signers;
    struct dkim_signing **signings;
    size_t count;
};

struct signature_request {
    const struct sign_settings *settings;
    const char *key_domain;
    const char *from_domain; /* or NULL */
    const struct table_keys *table_keys;
    const struct identifier *identifier;
    const struct headers *fields;
    const bool *removed;
};

bool signatures_start(struct signatures *signatures, const struct sig_context *context,
                      const struct config *config, const struct signature_request *request,
                      struct warnings *warnings, struct error *error);

bool signatures_have_domain(const struct signatures *signatures, const char *domain);

/* Appends the signatures, and then their `fields`. */
bool signatures_finish(const struct signatures *signatures, struct arena *arena,
                       struct headers *added, struct error *error);

/* Their `removed`, and those of ours among `old` that the same key has now made again. */
const bool *signatures_supersede(const struct signatures *signatures, struct arena *arena,
                                 const struct keyring *keys, const struct headers *fields,
                                 const struct dkim_results *old);

#endif
