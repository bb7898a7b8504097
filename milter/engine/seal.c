#include "engine/seal.h"

#include "mail/relay_result.h"

bool seal_add(const struct sig_context *context, struct arc_seal_request request,
              const struct identifier *identifier, struct headers *added, struct error *error)
{
    struct arena *arena = context->arena;
    struct authres results = {.authserv_id = request.results->authserv_id};
    if (identifier)
        relay_result_add(arena, &results, identifier->text);
    for (size_t i = 0; i < request.results->count; i++)
        authres_copy(arena, &results, &request.results->results[i]);
    request.results = &results;

    struct headers outgoing = {0};
    headers_append_all(&outgoing, arena, added);
    headers_append_all(&outgoing, arena, request.headers);
    request.headers = &outgoing;

    struct header set[ARC_SET_FIELDS];
    if (arena->failed)
        return error_set(error, "out of memory");
    if (!arc_seal_finish(context, &request, set, error))
        return error_prefix(error, "cannot seal with d=%s s=%s: ", request.signer->domain,
                            request.signer->selector);
    const struct headers below = *added;
    *added = (struct headers){0};
    headers_append_all(added, arena, &(struct headers){set, ARC_SET_FIELDS});
    headers_append_all(added, arena, &below);
    return true;
}
