#include "engine/verified.h"

#include "engine/results.h"
#include "mail/relay_result.h"
#include "util/invariant.h"

bool signature_is_ours(const struct keyring *keys, const struct dkim_result *signature)
{
    return signature->rfid && signature->domain && signature->selector &&
           keyring_find_signer(keys, signature->domain, signature->selector);
}

bool seal_is_ours(const struct keyring *keys, const struct arc_set *set)
{
    return set->domain && set->selector && keyring_find(keys, set->domain, set->selector);
}

static void add(struct verified *list, struct warnings *warnings, struct verified_signature item,
                const char *rfid)
{
    struct arena *arena = warnings->arena;
    struct identifier *name = rfid ? arena_alloc(arena, sizeof *name) : NULL;
    struct verified_signature *items = arena_grow(arena, list->items, list->count, sizeof item);
    struct error error;
    if (!items || !INVARIANT(arena, item.domain))
        return;
    if (!name || identifier_read(span_of(rfid), name, &error))
        item.identifier = name;
    else
        warnings_add(warnings, "the rfid of %s is malformed and ignored: %s", item.domain,
                     error.text);
    items[list->count++] = item;
    list->items = items;
}

/* Anyone can add text past l=, and must not send it under a customer's name (RFC 6376 section 8.2).
 * But what makes a signature doubtful is up to its signer, so it stays in the list. */
static struct verified_signature of_signature(const struct keyring *keys,
                                              const struct dkim_result *signature, bool overruled)
{
    bool vouches = signature->verdict == VERDICT_PASS && !signature->unsigned_bytes;
    return (struct verified_signature){CARRIER_DKIM,
                                       signature->field,
                                       signature->domain,
                                       .ours = signature_is_ours(keys, signature),
                                       .vouches = vouches,
                                       .testing = signature->testing,
                                       .proves_sender = vouches && !overruled};
}

static struct verified_signature of_set(const struct keyring *keys, const struct arc_set *set)
{
    return (struct verified_signature){CARRIER_ARC,
                                       set->seal,
                                       set->domain,
                                       set->results,
                                       .ours = seal_is_ours(keys, set),
                                       .vouches = set->signature_passes,
                                       .testing = set->testing};
}

static struct verified_signature of_result(struct arena *arena, const struct authres_result *result)
{
    bool vouches = !authres_get(result, RESULT_UNSIGNED_BYTES);
    return (struct verified_signature){CARRIER_RESULT, .domain = results_domain(arena, result),
                                       .vouches = vouches, .proves_sender = vouches};
}

struct verified verified_collect(struct warnings *warnings, const struct keyring *keys,
                                 const struct origin *origin, const struct verification *found,
                                 const struct authres *believed)
{
    struct verified list = {0};
    /* The names in returning mail were read on its way in. */
    bool read_names = !origin->returning;
    bool overruled = origin->returning || results_find(believed, "dkim");
    for (size_t i = 0; i < found->dkim.count; i++) {
        const struct dkim_result *signature = &found->dkim.items[i];
        if (signature->verdict == VERDICT_PASS || signature->verdict == VERDICT_POLICY)
            add(&list, warnings, of_signature(keys, signature, overruled),
                read_names ? signature->rfid : NULL);
    }
    for (size_t i = found->arc.verdict == VERDICT_PASS ? found->arc.count : 0; i-- > 0;) {
        const struct arc_set *set = &found->arc.sets[i];
        add(&list, warnings, of_set(keys, set),
            read_names ? relay_result_rfid(warnings->arena, set->results->value) : NULL);
    }
    for (size_t i = 0; i < believed->count; i++) {
        if (!results_is_pass(&believed->results[i], "dkim"))
            continue;
        struct verified_signature item = of_result(warnings->arena, &believed->results[i]);
        if (item.domain)
            add(&list, warnings, item, NULL);
    }
    return list;
}

const char *verified_rfid(const struct verified *verified, const struct header *field)
{
    for (size_t i = 0; i < verified->count; i++)
        if (verified->items[i].field == field && verified->items[i].identifier)
            return verified->items[i].identifier->text;
    return NULL;
}
