#include "engine/header_facts.h"

#include "mail/address.h"
#include "sig/arc_verify.h"
#include "sig/dkim_sign.h"

/* Returns why there is no one domain, or NULL. */
static const char *read_from(struct arena *arena, const struct headers *fields, const char **domain)
{
    const struct header *from = headers_find(fields, "From", NULL);
    struct address_list list = {0};
    if (!from)
        return "there is no From field";
    if (headers_find(fields, "From", from))
        return "there are several From fields";
    if (!address_parse_list(arena, from->value, &list, NULL))
        return "the From field cannot be parsed";
    if (!list.count)
        return "the From field has no address";
    for (size_t i = 1; i < list.count; i++)
        if (strcmp(list.items[i].domain, list.items[0].domain) != 0)
            return "the From field names several domains";
    *domain = list.items[0].domain;
    return NULL;
}

/* Only a field that is ours beyond doubt gives results; one that merely might be still counts as a
 * sign that the message came from outside. */
static void read_own_results(struct arena *arena, struct header_facts *facts,
                             const struct header *field, const char *authserv_id)
{
    struct authres parsed = {0};
    if (!facts->own_results) {
        facts->own_results = field;
        facts->claims_our_id = arena_array(arena, facts->fields->count, sizeof(bool));
    }
    if (facts->claims_our_id)
        facts->claims_our_id[field - facts->fields->fields] = true;
    if (!authres_parse(arena, field->value, &parsed, NULL) ||
        !span_is_nocase(span_of(parsed.authserv_id), authserv_id))
        return;
    for (size_t i = 0; i < parsed.count; i++)
        authres_copy(arena, &facts->claimed, &parsed.results[i]);
}

struct header_facts header_facts_read(struct arena *arena, const struct headers *fields,
                                      const char *authserv_id)
{
    struct header_facts facts = {.fields = fields};
    facts.from_problem = read_from(arena, fields, &facts.from_domain);
    for (size_t i = 0; i < fields->count; i++) {
        const struct header *field = &fields->fields[i];
        if (header_is(field, DKIM_FIELD))
            facts.signature_count++;
        else if (header_is(field, ARC_SEAL_FIELD) || header_is(field, ARC_SIGNATURE_FIELD) ||
                 header_is(field, ARC_RESULTS_FIELD))
            facts.has_arc = true;
        else if (header_is(field, "Delivered-To") || header_is(field, "Resent-From"))
            facts.earlier_hop = true;
        else if (header_is(field, USER_FIELD))
            facts.has_user_field = true;
        else if (header_is(field, "List-Id") && !facts.list_id)
            facts.list_id = address_list_id(arena, field->value);
        else if (header_is(field, AUTHRES_FIELD) &&
                 authres_claims_id(arena, field->value, authserv_id))
            read_own_results(arena, &facts, field, authserv_id);
    }
    facts.earlier_hop |= facts.has_arc || facts.signature_count;
    return facts;
}
