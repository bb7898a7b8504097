#include "engine/cfbl.h"

#include "engine/removals.h"
#include "mail/domain.h"
#include "mail/message_id.h"
#include "mail/taglist.h"
#include "sig/dkim_sign.h"

/* Whether the author's domain signed it before, in a way that the new fields do not break. */
static bool is_presigned(struct arena *arena, const struct headers *fields, const char *from_domain)
{
    bool found = false;
    for (const struct header *field = NULL; (field = headers_find(fields, DKIM_FIELD, field));) {
        struct taglist tags;
        taglist_parse(&tags, field->value);
        const char *signer = domain_normalize(arena, taglist_value(&tags, "d"), NULL);
        struct span names = taglist_value(&tags, "h");
        if (tag_has_item(names, CFBL_ADDRESS_FIELD) || tag_has_item(names, CFBL_ID_FIELD))
            return false;
        found |= signer && domain_is_within(from_domain, signer);
    }
    return found;
}

enum cfbl cfbl_choose(struct arena *arena, const struct config *config,
                      const struct signature_request *request, time_t now)
{
    const char *address = config->complaints.address, *from = request->from_domain;
    if (!address || !from)
        return CFBL_NONE;
    const char *domain = strrchr(address, '@') + 1;
    bool signs_for_author = domain_is_within(from, request->key_domain);
    for (size_t i = 0; i < request->table_keys->count; i++)
        signs_for_author |= domain_is_within(from, request->table_keys->signers[i]->domain);
    if (signs_for_author && domain_is_within(domain, from))
        return CFBL_ALIGNED;
    bool relay_vouches = domain_is_within(domain, config->domain) &&
                         keyring_first(&config->keys, config->domain, now);
    return relay_vouches && (signs_for_author || is_presigned(arena, request->fields, from))
               ? CFBL_THIRD_PARTY
               : CFBL_NONE;
}

void cfbl_add_fields(struct headers *to, struct arena *arena, const struct config *config,
                     const struct signature_request *request)
{
    struct buf id = {0};
    buf_addc(&id, ' ');
    identifier_add_feedback_id(&id, config->secrets[0], request->identifier,
                               message_id_of(arena, request->fields));
    headers_add(to, arena, span_of(CFBL_ADDRESS_FIELD),
                span_of(arena_printf(arena, " %s; report=arf", config->complaints.address)));
    headers_add(to, arena, span_of(CFBL_ID_FIELD), span_of(arena_take(arena, &id)));
}
