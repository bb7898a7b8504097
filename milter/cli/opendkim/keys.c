#include "cli/opendkim/keys.h"

#include "cli/opendkim/rules.h"
#include "cli/opendkim/strict.h"
#include "sig/key.h"

/* The key that signed for everybody, else one that signed for another domain, else the first. */
static void choose_domain(struct import *import, const struct grants *grants)
{
    const struct grant *best = NULL;
    int best_rank = -1;
    for (size_t i = 0; i < grants->count; i++) {
        const struct grant *grant = &grants->items[i];
        if (!grant->key.domain)
            continue;
        int rank = grant->any_domain && grant->any_user ? 2 : !grant_is_aligned(grant);
        if (rank > best_rank) {
            best = grant;
            best_rank = rank;
        }
    }
    if (!best)
        return;
    import->domain = best->key.domain;
    if (best_rank < 2)
        import_note(import, NOTE_TO_DO,
                    "%s was taken as the relay's domain, whose key every flow can get; if it is "
                    "a customer's, import again with --domain",
                    best->key.domain);
}

static void check_file(struct import *import, const struct imported_key *key)
{
    struct error error;
    if (key->file[0] != '/') /* it is yet to be written */
        return;
    struct key *loaded = key_load(key->file, &error);
    if (!loaded)
        import_note(import, NOTE_TO_DO, "the key %s: %s", import_key_name(import, key), error.text);
    key_free(loaded);
}

void import_keys(struct import *import)
{
    struct grants grants;
    grants_read(import, &grants);
    if (!import->domain)
        choose_domain(import, &grants);
    if (!import->domain)
        return;
    if (import->strict)
        strict_choose_keys(import, &grants);
    else
        rules_choose_keys(import, &grants);
    for (size_t i = 0; i < import->key_count; i++)
        check_file(import, &import->keys[i]);
    import_note(import, NOTE_DIFFERENCE,
                "all mail of logins and internal_hosts is signed or sealed: what OpenDKIM left "
                "unsigned gets the key of a parent domain, else that of %s",
                import->domain);
}
