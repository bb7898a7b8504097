#include "engine/claims.h"

static bool is_same(const struct claim *a, const struct claim *b)
{
    if (strcmp(a->signer, b->signer) != 0)
        return false;
    if (!a->identifier || !b->identifier)
        return a->identifier == b->identifier;
    return strcmp(a->identifier->text, b->identifier->text) == 0;
}

/* A claim made twice is as good as its best proof: a weaker one must not cost it an exception. */
static void add(struct claims *claims, struct claim claim)
{
    for (size_t i = 0; i < claims->count; i++) {
        if (is_same(&claims->items[i], &claim)) {
            claims->items[i].may_accept |= claim.may_accept;
            claims->items[i].may_spend |= claim.may_spend;
            return;
        }
    }
    claims->items[claims->count++] = claim;
}

/* Claims that name a flow come first, should the log cut the list. */
static const char *describe(struct arena *arena, const struct claims *claims)
{
    struct buf text = {0};
    for (int named = 1; named >= 0; named--) {
        for (size_t i = 0; i < claims->count; i++) {
            const struct claim *claim = &claims->items[i];
            if ((claim->identifier != NULL) != named)
                continue;
            buf_addf(&text, "%s%s", text.len ? "," : "", claim->signer);
            if (claim->identifier)
                buf_addf(&text, "/%s", claim->identifier->text);
        }
    }
    return arena_take(arena, &text);
}

struct claims claims_collect(struct arena *arena, const struct verified *verified,
                             const struct strings *trusted_sealers)
{
    struct claims claims = {.items = arena_array(arena, verified->count, sizeof(struct claim))};
    bool later_trusted = true;
    for (size_t i = 0; claims.items && i < verified->count; i++) {
        const struct verified_signature *each = &verified->items[i];
        if (each->carrier == CARRIER_DKIM)
            add(&claims, (struct claim){each->domain, each->identifier, .may_accept = each->vouches,
                                        .may_spend = true});
        if (each->carrier != CARRIER_ARC)
            continue;
        /* Anyone can put other mail under an old set and seal that. A set speaks for this message
         * only if it still matches it, or if all who sealed after it are trusted. */
        bool trusted = strings_contain(trusted_sealers, each->domain);
        bool speaks = each->vouches || later_trusted;
        bool believed = trusted && speaks && !each->testing;
        add(&claims, (struct claim){each->domain, each->identifier, believed, .may_spend = speaks});
        if (believed)
            headers_append(&claims.trusted_results, arena, each->results);
        later_trusted = later_trusted && trusted;
    }
    claims.text = claims.items && claims.count ? describe(arena, &claims) : NULL;
    return claims;
}
