#include "queue/owner.h"

#include "flow/flow.h"
#include "mail/relay_result.h"
#include "mail/taglist.h"
#include "sig/arc_verify.h"
#include "sig/dkim_sign.h"

/* NULL if it has no rfid=, like one that a content filter adds. */
static const char *of_signature(struct arena *arena, const struct header *field)
{
    struct taglist tags;
    taglist_parse(&tags, field->value);
    struct span rfid = taglist_value(&tags, "rfid");
    return rfid.p ? arena_copy(arena, rfid) : NULL;
}

/* The daemon adds its fields on top, so the first identifier is its own. What a sender wrote, and
 * what is left of an earlier journey, stands below. */
const char *owner_identifier(struct arena *arena, const struct headers *headers)
{
    const char *rfid = NULL;
    for (size_t i = 0; !rfid && i < headers->count; i++) {
        const struct header *field = &headers->fields[i];
        if (header_is(field, DKIM_FIELD))
            rfid = of_signature(arena, field);
        else if (header_is(field, ARC_RESULTS_FIELD))
            rfid = relay_result_rfid(arena, field->value);
    }
    return rfid ? rfid : "";
}

bool owner_is_among(struct arena *arena, const struct queued *message,
                    const struct queue_flows *flows)
{
    for (size_t i = 0; i < flows->identifiers.count; i++)
        if (identifier_covers(flows->identifiers.items[i], message->rfid))
            return true;
    if (!message->login[0] || !flows->logins.count)
        return false;
    const char *login =
        flow_choose(arena, flows->customers, &(struct flow_facts){.login = message->login}).login;
    return strings_contain(&flows->logins, login);
}
