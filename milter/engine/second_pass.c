#include "engine/second_pass.h"

#include "engine/results.h"

/* A sender can add fields that look like ours, but cannot take away the one that names it. */
bool second_pass_of_other_flow(const struct keyring *keys, const struct dkim_results *dkim,
                               const struct identifier *identifier)
{
    for (size_t i = 0; i < dkim->count; i++)
        if (signature_is_ours(keys, &dkim->items[i]) &&
            (!identifier->text[0] || strcmp(dkim->items[i].rfid, identifier->text) != 0))
            return true;
    return false;
}

/* Fields are added at the top, and our results below our signatures. One of ours below our own
 * results had left the relay and come back in, so it speaks for an earlier journey. */
static bool is_of_this_journey(const struct header_facts *header, const struct header *field)
{
    return !header->own_results || field < header->own_results;
}

const char *second_pass_done(const struct header_facts *header, const struct verified *verified)
{
    const char *done = NULL;
    for (size_t i = 0; i < verified->count; i++) {
        const struct verified_signature *each = &verified->items[i];
        bool holds = each->ours && each->vouches && is_of_this_journey(header, each->field);
        /* Of the seals, only the newest counts. */
        if (each->carrier == CARRIER_ARC)
            return holds ? "it is sealed by this relay already" : done;
        if (holds)
            done = "it is signed by this relay already";
    }
    return done;
}

bool second_pass_was_signed(const struct keyring *keys, const struct header_facts *header,
                            const struct dkim_results *dkim)
{
    for (size_t i = 0; i < dkim->count; i++)
        if (signature_is_ours(keys, &dkim->items[i]) &&
            is_of_this_journey(header, dkim->items[i].field))
            return true;
    return false;
}

enum verdict second_pass_chain_verdict(const struct keyring *keys,
                                       const struct header_facts *header,
                                       const struct arc_chain *chain, const struct authres *results)
{
    if (chain->verdict != VERDICT_FAIL || !chain->seals_pass)
        return chain->verdict;
    const struct arc_set *newest = chain->count ? &chain->sets[chain->count - 1] : NULL;
    bool sealed_on_entry =
        newest && seal_is_ours(keys, newest) && is_of_this_journey(header, newest->seal);
    return sealed_on_entry || results_find_pass(results, "arc") ? VERDICT_PASS : VERDICT_FAIL;
}
