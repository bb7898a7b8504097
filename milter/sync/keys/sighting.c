#include "sync/keys/sighting.h"

#include "dns/record.h"
#include "sig/key_record.h"
#include "sync/keys/names.h"

static struct key *load(struct upkeep *upkeep, const struct key_state *state,
                        const struct key_life *life, struct error *error)
{
    const char *path = names_key_file(&upkeep->scratch, upkeep->run->config, state, life);
    struct key *key = key_load(path ? path : "", error);
    if (!key)
        journal_fail(&upkeep->run->journal, EX_NOINPUT, "%s", error->text);
    return key;
}

const char *sighting_expected(struct upkeep *upkeep, const struct key_state *state,
                              const struct key_life *life)
{
    struct error error;
    struct buf text = {0};
    if (upkeep->run->store.dry)
        return "";
    struct key *key = load(upkeep, state, life, &error);
    if (!key)
        return NULL;
    key_write_record(&text, key);
    key_free(key);
    return arena_take(&upkeep->scratch, &text);
}

void sighting_start(struct upkeep *upkeep, const char *name)
{
    if (name)
        dns_start(upkeep->dns, name, DNS_TXT);
}

static enum sighting find_among(struct arena *arena, const struct key *key,
                                const struct dns_answer *answer, struct error *why)
{
    bool found = false;
    for (size_t i = 0; !found && i < answer->count; i++) {
        struct span text = {0};
        dns_record_txt(arena, answer->records[i], &text);
        struct key_record *record = key_record_parse(text);
        found = key_record_matches(record, key, why);
        key_record_release(record);
    }
    if (answer->count > 1)
        error_set(why, "%zu TXT records are published, and verifiers may take any", answer->count);
    return !found ? SIGHTING_ABSENT : answer->count > 1 ? SIGHTING_AMONG_OTHERS : SIGHTING_ALONE;
}

enum sighting sighting_wait(struct upkeep *upkeep, const struct key_state *state,
                            const struct key_life *life, const char *name, struct error *why)
{
    const struct dns_answer *answer =
        upkeep->dns && name ? dns_wait(upkeep->dns, name, DNS_TXT) : NULL;
    if (!answer || answer->status == DNS_TROUBLE) {
        error_set(why, "cannot look it up: %s", answer ? answer->problem : "DNS does not answer");
        upkeep->unanswered++;
        return SIGHTING_UNKNOWN;
    }
    upkeep->answered++;
    if (answer->status != DNS_FOUND) {
        error_set(why, "DNS has no such TXT record");
        return SIGHTING_ABSENT;
    }
    struct key *key = load(upkeep, state, life, why);
    enum sighting sighting =
        key ? find_among(&upkeep->scratch, key, answer, why) : SIGHTING_UNKNOWN;
    key_free(key);
    return sighting;
}
