#include "flow/customer.h"

#include "mail/domain.h"

#include <stdio.h>

struct claimant {
    const struct customer *customer;
    customer_conflict *conflict;
    void *data;
};

static bool claim_names(const struct claimant *claimant, struct map *map, const char *what,
                        const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct customer *earlier = map_get(map, span_of(names[i]));
        if (earlier && earlier != claimant->customer)
            claimant->conflict(claimant->data, earlier, what, names[i]);
        else if (!map_put(map, span_of(names[i]), (void *)claimant->customer))
            return false;
    }
    return true;
}

static bool claim_networks(const struct claimant *claimant, struct network_index *index)
{
    const struct networks *networks = &claimant->customer->networks;
    for (size_t i = 0; i < networks->count; i++) {
        const struct ip_network *network = &networks->items[i];
        const struct customer *earlier = network_index_get(index, network);
        char text[IP_NETWORK_TEXT_SIZE];
        if (earlier && earlier != claimant->customer)
            claimant->conflict(claimant->data, earlier, "network",
                               ip_network_format(network, text));
        else if (!network_index_put(index, network, claimant->customer))
            return false;
    }
    return true;
}

bool customers_add(struct customers *customers, struct arena *arena,
                   const struct customer *customer, customer_conflict *conflict, void *data)
{
    const struct claimant claimant = {customer, conflict, data};
    const struct {
        struct map *map;
        const char *what;
        const struct strings *names;
    } claims[] = {{&customers->by_domain, "domain", &customer->domains},
                  {&customers->by_login, "login", &customer->logins},
                  {&customers->by_forward, "forward", &customer->forwards},
                  {&customers->by_list, "list", &customer->lists}};

    const struct customer **items =
        arena_grow(arena, customers->items, customers->count, sizeof(struct customer *));
    if (!items)
        return false;
    items[customers->count++] = customer;
    customers->items = items;
    customers->any_trust |= customer->trust.count > 0;

    bool ok = claim_names(&claimant, &customers->by_domain, "domain", &customer->domain, 1);
    for (size_t i = 0; ok && i < ARRAY_LEN(claims); i++)
        ok = claim_names(&claimant, claims[i].map, claims[i].what, claims[i].names->items,
                         claims[i].names->count);
    for (size_t i = 0; ok && i < customer->users.count; i++) {
        struct span user = span_of(customer->users.items[i]);
        ok = map_get(&customers->by_user, user) ||
             map_put(&customers->by_user, user, (void *)customer);
    }
    return ok && claim_networks(&claimant, &customers->by_network);
}

void customers_free(struct customers *customers)
{
    map_free(&customers->by_domain);
    map_free(&customers->by_login);
    map_free(&customers->by_user);
    map_free(&customers->by_forward);
    map_free(&customers->by_list);
    network_index_free(&customers->by_network);
}

const struct customer *customer_of_domain(const struct customers *customers, const char *domain)
{
    const struct customer *customer = NULL;
    for (; domain && !customer; domain = domain_parent(domain))
        customer = map_get(&customers->by_domain, span_of(domain));
    return customer;
}

const struct customer *customer_trusting(const struct customers *customers, const char *domain,
                                         const char *method)
{
    const struct customer *customer = customer_of_domain(customers, domain);
    return customer && strings_contain(&customer->trust, method) ? customer : NULL;
}

const struct customer *customer_of_login(const struct customers *customers, const char *login)
{
    return map_get(&customers->by_login, span_of(login));
}

const struct customer *customer_of_user(const struct customers *customers,
                                        const struct unix_user *user)
{
    const struct customer *customer = map_get(&customers->by_user, span_of(user->name));
    return customer ? customer : map_get(&customers->by_user, span_of(user->uid));
}

bool customers_trust_user(const struct customers *customers, const struct unix_user *user)
{
    /* Not strings_contain: "Root" is another user. */
    for (size_t i = 0; i < customers->trusted_users.count; i++) {
        const char *trusted = customers->trusted_users.items[i];
        if (strcmp(trusted, user->name) == 0 || strcmp(trusted, user->uid) == 0)
            return !customer_of_user(customers, user);
    }
    return false;
}

const struct customer *customer_of_client(const struct customers *customers, const struct ip *ip)
{
    return network_index_match(&customers->by_network, ip);
}

const struct customer *customer_of_list(const struct customers *customers, const char *list_id)
{
    return map_get(&customers->by_list, span_of(list_id));
}

static const struct customer *find_forward(const struct customers *customers, struct span local,
                                           const char *domain)
{
    char key[512];
    int len = snprintf(key, sizeof key, "%.*s@%s", SPAN_ARG(local), domain);
    if (len < 0 || (size_t)len >= sizeof key)
        return NULL;
    for (size_t i = 0; i < local.len; i++)
        key[i] = ascii_lower(key[i]);
    return map_get(&customers->by_forward, (struct span){key, (size_t)len});
}

const struct customer *customer_of_forward(const struct customers *customers,
                                           const struct address *recipient)
{
    struct span local = span_of(recipient->local);
    struct span base;
    const struct customer *customer = find_forward(customers, local, recipient->domain);
    if (!customer && span_cut(&local, '+', &base))
        customer = find_forward(customers, base, recipient->domain);
    return customer ? customer : find_forward(customers, span_of(""), recipient->domain);
}
