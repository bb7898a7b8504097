#include "engine/table_keys.h"

#include "engine/key_access.h"
#include "mail/address.h"

enum {
    LOCAL_PART_MAX = 256 /* RFC 5321 allows 64; this bounds the time to match */
};

/* The first address in the first of sender_headers that the message has. */
static const struct address *find_sender(struct arena *arena, const struct strings *names,
                                         const struct headers *fields)
{
    const struct header *field = NULL;
    struct address_list list = {0};
    for (size_t i = 0; !field && i < names->count; i++)
        field = headers_find(fields, names->items[i], NULL);
    if (!field || !address_parse_list(arena, field->value, &list, NULL) || !list.count)
        return NULL;
    return strlen(list.items[0].local) <= LOCAL_PART_MAX ? &list.items[0] : NULL;
}

static void add(struct table_keys *keys, struct arena *arena, const struct signing_rule *rule,
                struct signer signer)
{
    for (size_t i = 0; i < keys->count; i++)
        if (strcmp(keys->signers[i]->domain, signer.domain) == 0 &&
            strcmp(keys->signers[i]->selector, signer.selector) == 0)
            return;
    struct signer *copy = arena_alloc(arena, sizeof *copy);
    const struct signer **signers =
        arena_grow(arena, keys->signers, keys->count, sizeof(struct signer *));
    if (!copy || !signers)
        return;
    *copy = signer;
    if (!keys->count)
        keys->origin = rule->key.origin;
    signers[keys->count++] = copy;
    keys->signers = signers;
}

/* False if none of the rule's keys is valid now. */
static bool add_keys_of(struct table_keys *keys, struct arena *arena, const struct keyring *keyring,
                        const struct signing_rule *rule, const char *sender_domain, time_t now)
{
    const struct signer *named = &rule->key.signer;
    bool any = false;
    if (!named->domain) {
        add(keys, arena, rule, (struct signer){sender_domain, named->selector, named->key});
        return true;
    }
    for (const struct keyring_entry *key = keyring_first(keyring, named->domain, now); key;
         key = keyring_next(key, now)) {
        if (!named->selector || strcmp(named->selector, key->signer.selector) == 0) {
            add(keys, arena, rule, key->signer);
            any = true;
        }
    }
    return any;
}

struct table_keys table_keys_choose(struct arena *arena, const struct config *config,
                                    const struct origin *origin, const struct headers *fields,
                                    const struct flow *flow)
{
    const struct signing_table *table = &config->signing_table;
    struct table_keys keys = {0};
    const struct address *sender =
        table->count ? find_sender(arena, &config->sender_headers, fields) : NULL;
    if (!sender || !key_access_allows(config, origin, flow, sender->domain))
        return keys;
    struct buf text = {0};
    buf_add_lower(&text, span_of(sender->local));
    buf_addf(&text, "@%s", sender->domain);
    const char *address = arena_take(arena, &text);
    size_t position = 0;
    for (const struct signing_rule *rule;
         address && (rule = signing_table_next(table, address, &position));)
        if (add_keys_of(&keys, arena, &config->keys, rule, sender->domain, origin->envelope.now) &&
            !rule->more)
            break;
    return keys;
}
