#include "config/signing_table.h"

#include "mail/domain.h"
#include "util/text.h"

const char *signing_rule_pattern(struct arena *arena, const char *text)
{
    const char *at = strrchr(text, '@');
    const char *rest = at ? at + 1 : text;
    if (at == text || !(at || strchr(text, '*')) || rest[0] == '.')
        return NULL;
    if (span_starts(span_of(rest), "*."))
        rest += 2;
    const char *domain = strchr(rest, '*') ? rest : domain_normalize(arena, span_of(rest), NULL);
    if (!domain)
        return NULL;
    struct buf pattern = {0};
    buf_add_lower(&pattern, (struct span){text, (size_t)(rest - text)});
    buf_add_lower(&pattern, span_of(domain));
    return arena_take(arena, &pattern);
}

bool signing_table_add(struct signing_table *table, struct arena *arena, struct signing_rule *rule,
                       struct error *error)
{
    const struct signer *signer = &rule->key.signer;
    if (signer->domain && rule->key.file)
        return error_set(error, "a rule with a domain takes no file; list that key in keys");
    if (!signer->domain && !(signer->selector && rule->key.file))
        return error_set(error, "the rule needs a domain whose keys sign, or a selector and a file "
                                "to sign under the sender's own domain");
    const char *star = strrchr(rule->from, '*');
    rule->ending = span_of(star ? star + 1 : rule->from);
    struct signing_rule **items =
        arena_grow(arena, table->items, table->count, sizeof(struct signing_rule *));
    if (!items)
        return error_set(error, "out of memory");
    items[table->count++] = rule;
    table->items = items;
    return true;
}

const struct signing_rule *signing_table_next(const struct signing_table *table,
                                              const char *address, size_t *position)
{
    size_t len = strlen(address);
    while (*position < table->count) {
        const struct signing_rule *rule = table->items[(*position)++];
        /* A table may have a rule for each of thousands of domains, and the ending tells them apart
         * at little cost. */
        struct span ending = rule->ending;
        if (ending.len <= len && memcmp(address + len - ending.len, ending.p, ending.len) == 0 &&
            text_matches(rule->from, address))
            return rule;
    }
    return NULL;
}
