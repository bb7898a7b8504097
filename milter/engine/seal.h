/* The message's new ARC set. */
#ifndef ENGINE_SEAL_H
#define ENGINE_SEAL_H

#include "flow/identifier.h"
#include "sig/arc_seal.h"

/* Puts the set on top of `added`, the other new fields. In the request, `headers` is the old header
 * without the fields that go. The set names the flow unless `identifier` is NULL. */
bool seal_add(const struct sig_context *context, struct arc_seal_request request,
              const struct identifier *identifier, struct headers *added, struct error *error);

#endif
