#include "cli/setup/customers.h"

#include "cli/setup/config_text.h"
#include "mail/domain.h"

static struct customer *owner_of(const struct new_customers *customers, const char *domain)
{
    for (size_t i = 0; i < customers->count; i++)
        if (strcmp(customers->items[i].domain, domain) == 0 ||
            strings_contain(&customers->items[i].domains, domain))
            return &customers->items[i];
    return NULL;
}

/* The first domain of a word names its customer, which *customer then is. */
static bool add_domain(struct arena *arena, struct new_customers *customers,
                       struct customer **customer, struct span word, struct error *error)
{
    const char *domain = domain_normalize(arena, word, NULL);
    if (!domain)
        return error_set(error, "\"%.*s\" is not a domain name", SPAN_ARG(word));
    struct customer *owner = owner_of(customers, domain);
    if (owner && *customer && owner != *customer)
        return error_set(error, "%s is given to two customers", domain);
    if (owner) {
        *customer = owner;
        return true;
    }
    if (*customer) {
        strings_add(&(*customer)->domains, arena, domain);
    } else {
        struct customer *grown =
            arena_grow(arena, customers->items, customers->count, sizeof *grown);
        if (!grown)
            return error_set(error, "out of memory");
        customers->items = grown;
        *customer = &grown[customers->count++];
        (*customer)->domain = domain;
    }
    return strings_add(&customers->domains, arena, domain) || error_set(error, "out of memory");
}

static bool add_user(struct arena *arena, const struct new_customers *customers,
                     struct customer *customer, struct span word, struct error *error)
{
    const char *user = arena_copy(arena, word);
    uint64_t uid;
    if (!user || !user[0] || strpbrk(user, " \t\r\n:=*@"))
        return error_set(error, "\"%.*s\" is not a Unix user", SPAN_ARG(word));
    for (size_t i = 0; i < customers->count; i++)
        if (strings_contain(&customers->items[i].users, user))
            return &customers->items[i] == customer ||
                   error_set(error, "the user %s is given to two customers", user);
    strings_add(&customer->users, arena, user);
    /* With system accounts, the same user logs in under its name. */
    if (!span_to_number(word, UINT32_MAX, &uid))
        strings_add(&customer->logins, arena, user);
    return true;
}

static bool add_customer(struct arena *arena, struct new_customers *customers, const char *text,
                         struct error *error)
{
    struct customer *customer = NULL;
    struct span users = span_of(text);
    struct span domains, word;
    bool has_users = span_cut(&users, '=', &domains);
    for (bool more = true; more;) {
        more = span_cut(&domains, '+', &word);
        if (!add_domain(arena, customers, &customer, word, error))
            return false;
    }
    for (bool more = has_users && customer; more;) {
        more = span_cut(&users, ',', &word);
        if (!add_user(arena, customers, customer, span_trim(word), error))
            return false;
    }
    return true;
}

static bool add_forward(struct arena *arena, struct new_customers *customers, const char *address,
                        struct error *error)
{
    const char *at = strrchr(address, '@');
    const char *domain = at ? domain_normalize(arena, span_of(at + 1), NULL) : NULL;
    struct customer *owner = NULL;
    for (const char *name = domain; name && !owner; name = domain_parent(name))
        owner = owner_of(customers, name);
    if (!owner)
        return error_set(error, "--forward %s is no address in a --customer's domain", address);
    struct buf text = {0};
    buf_add_lower(&text, (struct span){address, (size_t)(at + 1 - address)});
    buf_adds(&text, domain);
    const char *forward = arena_take(arena, &text);
    strings_add_new(&owner->forwards, arena, forward);
    return true;
}

bool new_customers_read(struct cli *cli, struct new_customers *customers)
{
    const struct strings *words = cli_values(cli, "customer");
    const struct strings *forwards = cli_values(cli, "forward");
    struct error error;
    bool ok = true;
    for (size_t i = 0; ok && i < words->count; i++)
        ok = add_customer(&cli->arena, customers, words->items[i], &error);
    for (size_t i = 0; ok && i < forwards->count; i++)
        ok = add_forward(&cli->arena, customers, forwards->items[i], &error);
    if (!ok)
        cli_fail(cli, EX_USAGE, "%s", error.text);
    return ok;
}

static void add_list(struct buf *text, struct arena *arena, const char *name,
                     const struct strings *list)
{
    if (list->count)
        buf_addf(text, "%s = %s; ", name, config_list(arena, list));
}

const char *new_customer_entry(struct arena *arena, const struct customer *customer)
{
    struct buf text = {0};
    buf_addf(&text, "{ domain = %s; ", config_quote(arena, customer->domain));
    add_list(&text, arena, "domains", &customer->domains);
    add_list(&text, arena, "users", &customer->users);
    add_list(&text, arena, "logins", &customer->logins);
    add_list(&text, arena, "forwards", &customer->forwards);
    buf_addc(&text, '}');
    const char *copy = arena_take(arena, &text);
    return copy ? copy : "";
}

static bool has_all(const struct strings *present, const struct strings *wanted)
{
    for (size_t i = 0; i < wanted->count; i++)
        if (!strings_contain(present, wanted->items[i]))
            return false;
    return true;
}

bool new_customer_is_in(const struct customer *customer, const struct customers *present)
{
    const struct customer *found = customer_of_domain(present, customer->domain);
    return found && has_all(&found->domains, &customer->domains) &&
           has_all(&found->users, &customer->users) &&
           has_all(&found->forwards, &customer->forwards);
}
