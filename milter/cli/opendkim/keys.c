#include "cli/opendkim/keys.h"

#include "cli/opendkim/grants.h"
#include "mail/domain.h"
#include "sig/key.h"
#include "util/map.h"

struct choice {
    struct import *import;
    struct grants grants;
    struct map by_domain; /* the grant whose key a domain got first */
    struct map by_name;   /* the same, for every key that is kept */
};

static const char *key_name(struct arena *arena, const struct imported_key *key)
{
    const char *name = arena_printf(arena, "%s._domainkey.%s", key->selector, key->domain);
    return name ? name : "";
}

static bool is_own(const struct grant *grant)
{
    return grant->from && domain_is_within(grant->from, grant->key.domain);
}

static bool is_relays(const struct choice *choice, const struct grant *grant)
{
    return strcmp(grant->key.domain, choice->import->domain) == 0;
}

/* The key that signed for everybody, else one that signed for another domain, else the first. */
static void choose_domain(struct choice *choice)
{
    const struct grant *best = NULL;
    int best_rank = -1;
    for (size_t i = 0; i < choice->grants.count; i++) {
        const struct grant *grant = &choice->grants.items[i];
        int rank = grant->any_domain && grant->any_user ? 2 : !is_own(grant);
        if (rank > best_rank) {
            best = grant;
            best_rank = rank;
        }
    }
    if (!best)
        return;
    choice->import->domain = best->key.domain;
    if (best_rank < 2)
        import_note(choice->import, NOTE_TO_DO,
                    "%s was taken as the relay's domain, whose key every flow can get; if it is "
                    "a customer's, import again with --domain",
                    best->key.domain);
}

static void check_file(struct import *import, const struct imported_key *key)
{
    struct error error;
    struct key *loaded = key->pem ? NULL : key_load(key->file, &error);
    if (!loaded && !key->pem)
        import_note(import, NOTE_TO_DO, "the key %s: %s", key_name(import->arena, key), error.text);
    key_free(loaded);
}

/* All keys of a domain sign all its mail, so a second one is kept only where both signed before. */
static void keep_key(struct choice *choice, const struct grant *grant)
{
    struct import *import = choice->import;
    const char *name = key_name(import->arena, &grant->key);
    struct span domain = span_of(grant->key.domain);
    const struct grant *first = map_get(&choice->by_domain, domain);
    if (map_get(&choice->by_name, span_of(name)) ||
        (first && !(choice->grants.multiple && strcmp(first->pattern, grant->pattern) == 0)))
        return;
    struct imported_key *keys =
        arena_grow(import->arena, import->keys, import->key_count, sizeof *keys);
    if (!keys || !map_put(&choice->by_name, span_of(name), (void *)grant) ||
        (!first && !map_put(&choice->by_domain, domain, (void *)grant))) {
        import->arena->failed = true;
        return;
    }
    keys[import->key_count++] = grant->key;
    import->keys = keys;
    check_file(import, &grant->key);
}

/* Lower is better: a domain's key is the one that signed the most of its own mail. */
static int rank_of(const struct grant *grant)
{
    if (!is_own(grant))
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
    const char *name = key_name(import->arena, &grant->key);
    const char *signer = new_signer(choice, grant);
    const struct grant *kept = map_get(&choice->by_domain, span_of(signer));
    if (strcmp(signer, grant->key.domain) != 0 || !map_get(&choice->by_name, span_of(name)))
        import_note(import, NOTE_LOST_KEY,
                    "%s: mail from %s no longer gets %s, because keys go by the From domain alone; "
                    "it gets %s",
                    grant->origin, grant->pattern, name,
                    kept ? key_name(import->arena, &kept->key) : "the relay's key");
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
                    key->domain, key_name(import->arena, key));
}

void import_keys(struct import *import)
{
    struct choice choice = {.import = import};
    grants_read(import, &choice.grants);
    if (!import->domain)
        choose_domain(&choice);
    if (!import->domain)
        return;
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
    import_note(import, NOTE_DIFFERENCE,
                "all mail of logins and internal_hosts is signed or sealed: a subdomain's with its "
                "parent's key, and what OpenDKIM left unsigned with the key of %s",
                import->domain);
    map_free(&choice.by_domain);
    map_free(&choice.by_name);
}
