#include "sync/customers/changes.h"

#include "config/value.h"
#include "flow/flow.h"

enum {
    FEW = 5,
    NAMED_MAX = 5
};

static const struct customer *named(const struct config *config, const char *domain)
{
    const struct customer *customer = customer_of_domain(&config->customers, domain);
    return customer && strcmp(customer->domain, domain) == 0 ? customer : NULL;
}

static bool is_in_table(const struct config *config, const struct customer *customer)
{
    return span_starts(span_of(customer->origin), config->customers_file);
}

bool changes_are_plausible(const struct config *before, const struct config *after,
                           struct error *error)
{
    size_t total = 0;
    size_t gone = 0;
    const char *example = NULL;
    for (size_t i = 0; i < before->customers.count; i++) {
        const struct customer *customer = before->customers.items[i];
        total += is_in_table(before, customer);
        if (!named(after, customer->domain) && !gone++)
            example = customer->domain;
    }
    return (gone * 2 <= total && (gone <= FEW || gone * 10 <= total)) ||
           error_set(error, "%zu of %zu customers would be removed, such as %s", gone, total,
                     example);
}

/* Adds " +A +B" for the items of `these` that `those` lack. Both are sorted. */
static void add_missing(struct buf *out, char sign, const struct strings *these,
                        const struct strings *those)
{
    size_t count = 0;
    for (size_t i = 0, j = 0; i < these->count; i++) {
        while (j < those->count && strcmp(those->items[j], these->items[i]) < 0)
            j++;
        if ((j == those->count || strcmp(those->items[j], these->items[i]) != 0) &&
            ++count <= NAMED_MAX)
            buf_addf(out, " %c%s", sign, these->items[i]);
    }
    if (count > NAMED_MAX)
        buf_addf(out, " %c%zu more", sign, count - NAMED_MAX);
}

static void describe_change(struct journal *journal, const struct customer *old,
                            const struct customer *new)
{
    struct arena arena = {0};
    struct buf text = {0};
    for (const struct setting *each = NULL; (each = setting_next(SECTION_CUSTOMER, each));) {
        struct strings was = {0};
        struct strings is = {0};
        struct buf items = {0};
        value_show(&arena, each, old, &was);
        value_show(&arena, each, new, &is);
        strings_sort(&was);
        strings_sort(&is);
        add_missing(&items, '+', &is, &was);
        add_missing(&items, '-', &was, &is);
        if (items.len)
            buf_addf(&text, "%s%s%s", text.len ? "; " : "", each->name, buf_str(&items));
        buf_free(&items);
    }
    if (text.len)
        journal_change(journal, "customer %s: changed: %s", new->domain, buf_str(&text));
    buf_free(&text);
    arena_free(&arena);
}

/* Each gives the domain from which that thing's identifiers are derived, or NULL if it has none. */
typedef const char *owner_of(struct arena *arena, const struct config *config, const char *name);

static const char *domain_of(const struct customer *customer)
{
    return customer ? customer->domain : NULL;
}

/* A domain with a key is in use even if no customer lists it. */
static const char *domain_owner(struct arena *arena, const struct config *config, const char *name)
{
    const struct customer *customer = customer_of_domain(&config->customers, name);
    (void)arena;
    return !customer && map_get(&config->keys.by_domain, span_of(name)) ? name
                                                                        : domain_of(customer);
}

static const char *login_owner(struct arena *arena, const struct config *config, const char *name)
{
    struct flow flow = flow_choose(arena, &config->customers, &(struct flow_facts){.login = name});
    return domain_of(flow.customer);
}

static const char *network_owner(struct arena *arena, const struct config *config, const char *name)
{
    struct ip_network network;
    struct error error;
    (void)arena;
    return ip_network_parse(span_of(name), &network, &error)
               ? domain_of(customer_of_client(&config->customers, &network.address))
               : NULL;
}

static const char *forward_owner(struct arena *arena, const struct config *config, const char *name)
{
    const char *at = strrchr(name, '@');
    struct address address = {.local = arena_copy(arena, (struct span){name, (size_t)(at - name)}),
                              .domain = at + 1};
    return domain_of(customer_of_forward(&config->customers, &address));
}

static const char *list_owner(struct arena *arena, const struct config *config, const char *name)
{
    (void)arena;
    return domain_of(customer_of_list(&config->customers, name));
}

static const char *user_owner(struct arena *arena, const struct config *config, const char *name)
{
    (void)arena;
    return domain_of(map_get(&config->customers.by_user, span_of(name)));
}

struct comparison {
    struct journal *journal;
    const struct config *before, *after;
    struct map told;
};

static void compare_owners(struct comparison *comparison, struct arena *arena, owner_of *owner,
                           const char *what, const char *name)
{
    const char *was = owner(arena, comparison->before, name);
    const char *is = owner(arena, comparison->after, name);
    if (!was || !is || strcmp(was, is) == 0)
        return;
    const char *key = arena_printf(comparison->journal->arena, "%s %s", what, name);
    if (key && !map_get(&comparison->told, span_of(key)) &&
        map_put(&comparison->told, span_of(key), comparison))
        journal_warning(comparison->journal,
                        "%s moves from customer %s to %s, which changes its identifiers", key, was,
                        is);
}

static void warn_of_moves(struct comparison *comparison, const struct customer *customer)
{
    static const struct {
        const char *setting, *what;
        owner_of *owner;
    } kinds[] = {{"domain", "domain", domain_owner},     {"domains", "domain", domain_owner},
                 {"logins", "login", login_owner},       {"networks", "network", network_owner},
                 {"forwards", "forward", forward_owner}, {"lists", "list", list_owner},
                 {"users", "user", user_owner}};
    struct arena arena = {0};
    for (size_t kind = 0; kind < ARRAY_LEN(kinds); kind++) {
        struct strings names = {0};
        value_show(&arena, setting_find(SECTION_CUSTOMER, kinds[kind].setting), customer, &names);
        for (size_t i = 0; i < names.count; i++)
            compare_owners(comparison, &arena, kinds[kind].owner, kinds[kind].what, names.items[i]);
    }
    arena_free(&arena);
}

void changes_describe(struct journal *journal, const struct config *before,
                      const struct config *after)
{
    struct comparison comparison = {.journal = journal, .before = before, .after = after};
    for (size_t i = 0; i < before->customers.count; i++) {
        const struct customer *old = before->customers.items[i];
        if (!named(after, old->domain))
            journal_change(journal, "customer %s: removed", old->domain);
        warn_of_moves(&comparison, old);
    }
    for (size_t i = 0; i < after->customers.count; i++) {
        const struct customer *new = after->customers.items[i];
        const struct customer *old = named(before, new->domain);
        if (old)
            describe_change(journal, old, new);
        else
            journal_change(journal, "customer %s: added", new->domain);
        warn_of_moves(&comparison, new);
    }
    map_free(&comparison.told);
}
