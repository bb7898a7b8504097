#include "mail/authres.h"

struct authres_result *authres_add(struct arena *arena, struct authres *authres, const char *method,
                                   const char *result)
{
    if (!method || !result)
        return NULL;
    struct authres_result *added = ARENA_PUSH(arena, authres->results, authres->count);
    if (added)
        *added = (struct authres_result){.method = method, .result = result};
    return added;
}

void authres_copy(struct arena *arena, struct authres *to, const struct authres_result *result)
{
    struct authres_result *copy = authres_add(arena, to, result->method, result->result);
    if (copy)
        *copy = *result;
}

void authres_set(struct arena *arena, struct authres_result *result, const char *name,
                 const char *value)
{
    if (!result || !name || !value)
        return;
    struct authres_property *added = ARENA_PUSH(arena, result->properties, result->property_count);
    if (added)
        *added = (struct authres_property){name, value};
}

const char *authres_get(const struct authres_result *result, const char *name)
{
    for (size_t i = 0; i < result->property_count; i++)
        if (span_is_nocase(span_of(result->properties[i].name), name))
            return result->properties[i].value;
    return NULL;
}
