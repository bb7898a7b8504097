#include "cli/opendkim/strict.h"

#include "mail/domain.h"
#include "util/map.h"

struct choice {
    struct import *import;
    struct grants grants;
    struct map by_domain; /* the grant whose key a domain got first */
    struct map by_name;   /* the same, for every key that is kept */
};

static bool is_relays(const struct choice *choice, const struct grant *grant)
{
    return strcmp(grant->key.domain, choice->import->domain) == 0;
}

/* All keys of a domain sign all its mail, so a second one is kept only where both signed before. */
static void keep_key(struct choice *choice, const struct grant *grant)
{
    struct import *import = choice->import;
    const char *name = import_key_name(import, &grant->key);
    struct span domain = span_of(grant->key.domain);
    const struct grant *first = map_get(&choice->by_domain, domain);
    if (map_get(&choice->by_name, span_of(name)) ||
        (first && !(choice->grants.multiple && strcmp(first->pattern, grant->pattern) == 0)))
        return;
    import_add_key(import, &grant->key);
    if (!map_put(&choice->by_name, span_of(name), (void *)grant) ||
        (!first && !map_put(&choice->by_domain, domain, (void *)grant)))
        import->arena->failed = true;
}

/* Lower is better: a domain's key is the one that signed the most of its own mail. */
static int rank_of(const struct grant *grant)
{
    if (!grant_is_aligned(grant))
        return grant->any_domain ? 2 : 3;
    return grant->any_user && strcmp(grant->from, grant->key.domain) == 0 ? 0 : 1;
}

/* The domain whose keys will sign the grant's mail when its owner sends it. */
static const char *new_signer(const struct choice *choice, const struct grant *grant)
{
    for (const char *domain = grant->from; domain; domain = domain_parent(domain))
        if (map_get(&choice->by_domain, span_of(domain)))
            return domain;
    return choice->import->domain;
}

static void note_signing_change(struct choice *choice, const struct grant *grant)
{
    struct import *import = choice->import;
    const char *name = import_key_name(import, &grant->key);
    const char *signer = new_signer(choice, grant);
    const struct grant *kept = map_get(&choice->by_domain, span_of(signer));
    if (strcmp(signer, grant->key.domain) != 0 || !map_get(&choice->by_name, span_of(name)))
        import_note(import, NOTE_LOST_KEY,
                    "%s: mail from %s no longer gets %s, because keys go by the From domain alone; "
                    "it gets %s",
                    grant->origin, grant->pattern, name,
                    kept ? import_key_name(import, &kept->key) : "the relay's key");
    else if (!grant->any_user)
        import_note(import, NOTE_DIFFERENCE, "%s: %s signs for every address, not only for %s",
                    grant->origin, name, grant->pattern);
    if (grant->any_domain && grant->any_user && choice->grants.multiple && is_relays(choice, grant))
        import->relay_signature = true;
}

static void note_logins(struct import *import, const struct imported_key *key)
{
    if (strcmp(key->domain, import->domain) != 0)
        import_note(import, NOTE_LOST_KEY, "logins that do not end in @%s no longer get %s",
                    key->domain, import_key_name(import, key));
}

void strict_choose_keys(struct import *import, const struct grants *grants)
{
    struct choice choice = {.import = import, .grants = *grants};
    for (int rank = 0; rank <= 3; rank++)
        for (size_t i = 0; i < choice.grants.count; i++)
            if (rank_of(&choice.grants.items[i]) == rank &&
                (rank < 2 || is_relays(&choice, &choice.grants.items[i])))
                keep_key(&choice, &choice.grants.items[i]);
    for (size_t i = 0; i < choice.grants.count; i++)
        note_signing_change(&choice, &choice.grants.items[i]);

    size_t notes = import->notes[NOTE_LOST_KEY].count;
    for (size_t i = 0; i < import->key_count; i++)
        note_logins(import, &import->keys[i]);
    if (import->notes[NOTE_LOST_KEY].count > notes)
        import_note(import, NOTE_TO_DO,
                    "give other logins a domain's key back by listing them: customers = ( { domain "
                    "= \"DOMAIN\"; logins = [ \"LOGIN\" ]; } ); internal_hosts then lose that key, "
                    "unless they are in the customer's networks");
    if (!map_get(&choice.by_domain, span_of(import->domain)))
        import_note(import, NOTE_TO_DO,
                    "the relay's domain %s has no key; make one with relayflow keygen, and add it "
                    "to keys",
                    import->domain);
    map_free(&choice.by_domain);
    map_free(&choice.by_name);
}
