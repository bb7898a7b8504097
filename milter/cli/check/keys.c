#include "cli/check/keys.h"

#include "cli/check/key_record.h"
#include "dns/record.h"
#include "sig/dkim_sign.h"
#include "sig/key_record.h"
#include "util/clock.h"

enum {
    NOTICE_SECONDS = 30 * 86400,
    RSA_BITS_ADVISED = 2048, /* RFC 8301 section 3.2 */
    BATCH = 100              /* look-ups side by side */
};

static bool is_expired(const struct keyring_entry *entry, time_t now)
{
    return entry->not_after && entry->not_after <= now;
}

static bool is_in_use(const struct keyring_entry *entry, time_t now)
{
    return entry->signer.key && !is_expired(entry, now);
}

/* Whether a key of the same type signs at that time. An Ed25519 key alone does not take over from
 * an RSA key: it cannot seal, and many receivers do not verify it. */
static bool has_successor(const struct keyring *keys, const struct keyring_entry *entry,
                          time_t when)
{
    for (const struct keyring_entry *other = keyring_first(keys, entry->signer.domain, when); other;
         other = keyring_next(other, when))
        if (!other->signer.key || key_type(other->signer.key) == key_type(entry->signer.key))
            return true;
    return false;
}

static void check_dates(struct findings *findings, const struct keyring *keys,
                        const struct keyring_entry *entry, time_t now)
{
    char when[CLOCK_TEXT_SIZE];
    bool expired = is_expired(entry, now);
    const char *type = key_type_name(key_type(entry->signer.key));
    if (entry->not_after && entry->not_after <= now + NOTICE_SECONDS &&
        !has_successor(keys, entry, expired ? now : entry->not_after))
        findings_add(findings, FOUND_WARNING,
                     "%s: key %s of %s %s at %s, and no %s key takes over; fix: relayflow keygen "
                     "%s --type %s",
                     entry->origin, entry->signer.selector, entry->signer.domain,
                     expired ? "expired" : "expires", clock_format(entry->not_after, when), type,
                     entry->signer.domain, type);
}

static bool probe(struct findings *findings, const struct config *config,
                  const struct keyring_entry *entry)
{
    struct buf record = {0};
    struct error error;
    key_write_record(&record, entry->signer.key);
    bool ok = dkim_probe(&config->sign, &entry->signer, buf_span(&record), &error);
    if (!ok)
        findings_add(findings, FOUND_MISMATCH, "%s: a probe signed with key %s of %s fails: %s",
                     entry->origin, entry->signer.selector, entry->signer.domain, error.text);
    buf_free(&record);
    return ok;
}

void check_keys(struct findings *findings, const struct config *config, time_t now)
{
    size_t verified = 0;
    for (size_t i = 0; i < config->keys.count; i++) {
        const struct keyring_entry *entry = config->keys.items[i];
        const struct key *key = entry->signer.key;
        findings_progress("signing probes", i + 1, config->keys.count);
        if (key)
            check_dates(findings, &config->keys, entry, now);
        if (!is_in_use(entry, now))
            continue;
        if (key_type(key) == KEY_RSA && key_bits(key) < RSA_BITS_ADVISED)
            findings_add(
                findings, FOUND_WARNING,
                "%s: key %s of %s has %u bits, and %d are advised; fix: relayflow keygen %s",
                entry->origin, entry->signer.selector, entry->signer.domain, key_bits(key),
                RSA_BITS_ADVISED, entry->signer.domain);
        verified += probe(findings, config, entry);
    }
    if (verified)
        findings_add(findings, FOUND_GOOD, "libopendkim verifies probes signed with %s",
                     findings_count(findings, verified, "key"));
}

static bool matches(struct arena *arena, const struct keyring_entry *entry,
                    const struct dns_answer *answer, struct span *text, struct error *error)
{
    if (answer->status != DNS_FOUND)
        return error_set(error, "no TXT record is published");
    /* RFC 6376 section 3.6.2.2 leaves the result undefined. */
    if (answer->count > 1)
        return error_set(error, "%zu TXT records are published, and verifiers may take any",
                         answer->count);
    if (!dns_record_txt(arena, answer->records[0], text))
        return error_set(error, "the TXT record is malformed");
    struct key_record *record = key_record_parse(*text);
    bool ok = key_record_matches(record, entry->signer.key, error);
    key_record_release(record);
    return ok;
}

/* A record that has the right key. */
static void check_form(struct findings *findings, const struct keyring_entry *entry,
                       const char *name, struct span text)
{
    const char *oddity = key_record_oddity(entry->signer.key, text);
    struct key_record *record = key_record_parse(text);
    if (oddity)
        findings_add(findings, FOUND_WARNING,
                     "%s: %s, which some verifiers refuse; fix: publish what `relayflow dns %s` "
                     "prints",
                     name, oddity, entry->signer.domain);
    if (record && record->testing)
        findings_add(findings, FOUND_WARNING,
                     "%s: it says t=y, so receivers treat the mail as unsigned; fix, once testing "
                     "is over: take out the y",
                     name);
    key_record_release(record);
}

struct comparison {
    struct findings *findings;
    const struct keyring *keys;
    const char *vital_domain; /* whose records must be right; NULL for all */
    time_t now;
    size_t matching;
};

/* False if DNS did not answer. */
static bool compare(struct comparison *comparison, struct arena *arena,
                    const struct keyring_entry *entry, const char *name,
                    const struct dns_answer *answer)
{
    bool current = keyring_is_current(entry, comparison->now);
    bool vital =
        !comparison->vital_domain || strcmp(entry->signer.domain, comparison->vital_domain) == 0;
    struct span text = {0};
    struct error error;
    if (answer->status == DNS_TROUBLE) {
        findings_add(comparison->findings, vital ? FOUND_TROUBLE : FOUND_WARNING,
                     "%s: cannot look it up: %s; see dns.servers, or use --offline", name,
                     answer->problem);
    } else if (matches(arena, entry, answer, &text, &error)) {
        comparison->matching++;
        check_form(comparison->findings, entry, name, text);
    } else {
        findings_add(comparison->findings, current && vital ? FOUND_MISMATCH : FOUND_WARNING,
                     "%s: %s; fix%s: publish what `relayflow dns %s` prints", name, error.text,
                     current ? "" : ", before the key starts to sign", entry->signer.domain);
    }
    return answer->status != DNS_TROUBLE;
}

/* Moves *next past up to BATCH keys in use. False if DNS answered for none of them. */
static bool compare_batch(struct comparison *comparison, struct dns_resolver *resolver,
                          size_t *next)
{
    struct arena arena = {0};
    struct dns_session *session = dns_session_start(resolver, &arena);
    const struct keyring_entry *entries[BATCH];
    const char *names[BATCH];
    size_t count = 0;
    bool answered = false;
    for (; *next < comparison->keys->count && count < BATCH; ++*next) {
        const struct keyring_entry *entry = comparison->keys->items[*next];
        names[count] =
            arena_printf(&arena, "%s._domainkey.%s", entry->signer.selector, entry->signer.domain);
        if (!is_in_use(entry, comparison->now) || !names[count])
            continue;
        dns_start(session, names[count], DNS_TXT);
        entries[count++] = entry;
    }
    for (size_t i = 0; i < count; i++)
        answered |=
            compare(comparison, &arena, entries[i], names[i], dns_wait(session, names[i], DNS_TXT));
    dns_session_end(session);
    comparison->findings->arena->failed |= arena.failed;
    arena_free(&arena);
    return answered;
}

void check_key_records(struct findings *findings, const struct config *config,
                       struct dns_resolver *resolver, time_t now, bool all)
{
    struct comparison comparison = {findings, &config->keys, all ? NULL : config->domain, now, 0};
    size_t total = config->keys.count;
    size_t next = 0;
    while (next < total && compare_batch(&comparison, resolver, &next))
        findings_progress("looking up keys", next - next % BATCH, total);
    findings_progress("", total, total);
    if (next < total)
        findings_add(findings, FOUND_TROUBLE, "DNS does not answer; left out the last %s",
                     findings_count(findings, total - next, "key"));
    if (comparison.matching)
        findings_add(findings, FOUND_GOOD, "DNS has the right record for %s",
                     findings_count(findings, comparison.matching, "key"));
}
