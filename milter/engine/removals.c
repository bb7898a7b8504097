#include "engine/removals.h"

#include "sig/dkim_sign.h"
#include "util/invariant.h"

static const char *const names[] = {AUTHRES_FIELD, DKIM_FIELD,         FEEDBACK_FIELD,
                                    USER_FIELD,    CFBL_ADDRESS_FIELD, CFBL_ID_FIELD};

bool *removals_copy(struct arena *arena, const struct headers *fields, const bool *goes)
{
    bool *copy = arena_array(arena, fields->count, sizeof *copy);
    return copy && goes ? memcpy(copy, goes, fields->count * sizeof *copy) : copy;
}

const bool *removals_with(struct arena *arena, const struct headers *fields, const bool *goes,
                          const char *name)
{
    bool *more = removals_copy(arena, fields, goes);
    for (size_t i = 0; more && i < fields->count; i++)
        more[i] |= header_is(&fields->fields[i], name);
    return more;
}

const bool *removals_forged(struct arena *arena, const struct header_facts *header, bool believed)
{
    const bool *results = believed ? NULL : header->claims_our_id;
    if (!header->has_user_field)
        return results;
    return removals_with(arena, header->fields, results, USER_FIELD);
}

size_t removals_list(struct arena *arena, const struct headers *fields, const bool *goes,
                     struct removal **list)
{
    size_t occurrences[ARRAY_LEN(names)] = {0};
    size_t count = 0;
    for (size_t i = 0; goes && i < fields->count; i++)
        count += goes[i];
    *list = count ? arena_array(arena, count, sizeof **list) : NULL;
    for (size_t i = 0, left = *list ? count : 0; left; i++) {
        size_t kind = 0;
        while (kind < ARRAY_LEN(names) && !header_is(&fields->fields[i], names[kind]))
            kind++;
        if (kind < ARRAY_LEN(names))
            occurrences[kind]++;
        if (!goes[i])
            continue;
        if (!INVARIANT(arena, kind < ARRAY_LEN(names)))
            return 0;
        (*list)[--left] = (struct removal){names[kind], occurrences[kind], i};
    }
    return *list ? count : 0;
}

void removals_add_others(struct arena *arena, const struct headers *fields, const bool *goes,
                         struct headers *to)
{
    for (size_t i = 0; i < fields->count; i++)
        if (!goes || !goes[i])
            headers_append(to, arena, &fields->fields[i]);
}
