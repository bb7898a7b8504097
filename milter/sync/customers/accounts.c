#include "sync/customers/accounts.h"

#include "flow/flow.h"
#include "mail/domain.h"
#include "mail/smtp_path.h"
#include "sync/postfix_file.h"

enum {
    CHAIN_MAX = 32
};

struct domain {
    const char *name;
    struct domain *target; /* or NULL */
    bool mirror;
    struct domain *aliases, *next_alias; /* the domains that mirror this one */
};

struct login {
    const char *name;
    const char *realm;
    const struct domain *domain;
    const char *origin;
};

struct alias {
    const char *local; /* in lower case; "" for a catch-all */
    const struct domain *domain;
    struct span targets;
    const char *origin;
    bool leads_outside;
};

static void *put(struct accounts *accounts, struct map *map, const char *key, size_t size)
{
    void *record = key ? arena_alloc(accounts->arena, size) : NULL;
    if (record && map_put(map, span_of(key), record))
        return record;
    accounts->arena->failed = true;
    return NULL;
}

static struct domain *add_domain(struct accounts *accounts, struct span text, const char *origin)
{
    struct domain *domain = map_get(&accounts->domains, text);
    if (domain)
        return domain;
    const char *name = domain_normalize(accounts->arena, text, NULL);
    if (!name) {
        problems_error(accounts->problems, "%s: \"%.*s\" is not a domain name", origin,
                       SPAN_ARG(text));
        return NULL;
    }
    domain = map_get(&accounts->domains, span_of(name));
    if (!domain && (domain = put(accounts, &accounts->domains, name, sizeof *domain)))
        domain->name = name;
    return domain;
}

void accounts_add_domain(struct accounts *accounts, struct span domain, const char *origin)
{
    add_domain(accounts, domain, origin);
}

static const struct domain *customer_of(const struct domain *domain)
{
    while (domain->target)
        domain = domain->target;
    return domain;
}

void accounts_add_alias_domain(struct accounts *accounts, struct span domain, struct span target,
                               bool mirror, const char *origin)
{
    struct domain *from = add_domain(accounts, domain, origin);
    struct domain *to = add_domain(accounts, target, origin);
    if (!from || !to || from->target || customer_of(to) == from)
        return;
    from->target = to;
    from->mirror = mirror;
    if (mirror) {
        from->next_alias = to->aliases;
        to->aliases = from;
    }
}

void accounts_add_login(struct accounts *accounts, struct span domain, struct span text,
                        const char *origin)
{
    struct login login = {.domain = add_domain(accounts, domain, origin), .origin = origin};
    const char *given = arena_copy(accounts->arena, text);
    login.name = given ? login_normalize(accounts->arena, given, &login.realm) : NULL;
    if (!login.domain || !login.name)
        return;
    if (strings_contain(&accounts->config->customers.default_realms, login.realm)) {
        login.name =
            arena_copy(accounts->arena,
                       (struct span){login.name, strlen(login.name) - strlen(login.realm) - 1});
        login.realm = NULL;
    }
    struct login *added = map_get(&accounts->logins, span_of(login.name));
    if (!added && (added = put(accounts, &accounts->logins, login.name, sizeof login)))
        *added = login;
}

static const char *alias_key(struct arena *arena, struct span local, const char *domain)
{
    struct buf key = {0};
    buf_add_lower(&key, local);
    buf_addf(&key, "@%s", domain);
    return arena_take(arena, &key);
}

void accounts_add_alias(struct accounts *accounts, struct span text, struct span targets,
                        const char *origin)
{
    const char *at = text.len ? memrchr(text.p, '@', text.len) : NULL;
    if (!at)
        return;
    struct span local = {text.p, (size_t)(at - text.p)};
    const struct domain *domain = add_domain(accounts, span_skip(text, local.len + 1), origin);
    const char *key = domain ? alias_key(accounts->arena, local, domain->name) : NULL;
    if (!key || map_get(&accounts->aliases, span_of(key)))
        return;
    struct alias *alias = put(accounts, &accounts->aliases, key, sizeof *alias);
    if (alias)
        *alias = (struct alias){arena_copy(accounts->arena, (struct span){key, local.len}), domain,
                                span_of(arena_copy(accounts->arena, targets)), origin, false};
}

/* In the order of virtual(5). A mailbox ends the search before the catch-all. */
static const struct alias *find_alias(const struct accounts *accounts, struct arena *arena,
                                      struct span local, const struct domain *domain)
{
    struct span extension = local;
    struct span base;
    span_cut(&extension, '+', &base);
    const struct span tries[] = {local, base, {0}};
    for (size_t i = 0; i < ARRAY_LEN(tries); i++) {
        for (const struct domain *each = domain; each; each = each->mirror ? each->target : NULL) {
            struct span key = span_of(alias_key(arena, tries[i], each->name));
            const struct alias *alias = map_get(&accounts->aliases, key);
            if (alias || map_get(&accounts->logins, key))
                return alias;
        }
    }
    return NULL;
}

/* Postfixadmin sends a copy to USER#DOMAIN@autoreply.DOMAIN for a vacation reply. */
static bool is_vacation_copy(const struct alias *alias, const char *local)
{
    const char *hash = strrchr(local, '#');
    return hash && span_is_nocase(span_of(hash + 1), alias->domain->name);
}

static bool leads_outside(const struct accounts *accounts, const struct alias *alias)
{
    struct arena arena = {0};
    struct span list = alias->targets;
    bool outside = false;
    for (struct span item; !outside && (item = postfix_take_item(&list)).len;) {
        struct address target;
        if (!smtp_path_split(&arena, smtp_path_bare(arena_copy(&arena, item)), &target) ||
            !target.domain || !domain_parent(target.domain) ||
            is_vacation_copy(alias, target.local))
            continue;
        const struct domain *domain = map_get(&accounts->domains, span_of(target.domain));
        const char *local = target.local[0] ? target.local : alias->local;
        const struct alias *next =
            domain ? find_alias(accounts, &arena, span_of(local), domain) : NULL;
        outside = domain ? next && next->leads_outside
                         : strcmp(target.domain, accounts->config->domain) != 0;
    }
    accounts->arena->failed |= arena.failed;
    arena_free(&arena);
    return outside;
}

/* Each round follows chains of aliases at least one link further. Loops need no care. */
static void mark_forwards(struct accounts *accounts)
{
    bool found = true;
    for (int round = 0; found && round < CHAIN_MAX; round++) {
        size_t position = 0;
        found = false;
        for (struct alias *alias; (alias = map_next(&accounts->aliases, &position));)
            if (!alias->leads_outside && leads_outside(accounts, alias))
                found = alias->leads_outside = true;
    }
}

static void write_value(struct accounts *accounts, struct sheet *sheet, const struct domain *domain,
                        const char *column, const char *value, const char *origin)
{
    if (!sheet_add(sheet, customer_of(domain)->name, column, value))
        problems_error(accounts->problems, "%s: \"%s\" holds a quote or a control character",
                       origin, value);
}

/* The table knows an address by its unquoted local part. */
static void write_forward(struct accounts *accounts, struct sheet *sheet, const struct alias *alias,
                          const struct domain *domain)
{
    struct span local = span_of(alias->local);
    if (local.len > 1 && local.p[0] == '"' && local.p[local.len - 1] == '"')
        local = (struct span){local.p + 1, local.len - 2};
    write_value(accounts, sheet, domain, "forwards",
                alias_key(accounts->arena, local, domain->name), alias->origin);
    for (const struct domain *each = domain->aliases; each; each = each->next_alias)
        write_forward(accounts, sheet, alias, each);
}

void accounts_write(struct accounts *accounts, struct sheet *sheet)
{
    size_t position = 0;
    /* Maps give no set order, and the columns must have one. */
    sheet_add_columns(sheet, (const char *[]){"domain", "domains", "logins", "forwards", NULL});
    for (const struct domain *each; (each = map_next(&accounts->domains, &position));)
        sheet_add(sheet, customer_of(each)->name, each->target ? "domains" : NULL, each->name);
    position = 0;
    for (const struct login *each; (each = map_next(&accounts->logins, &position));) {
        const struct domain *realm = map_get(&accounts->domains, span_of(each->realm));
        write_value(accounts, sheet, realm ? realm : each->domain, "logins", each->name,
                    each->origin);
    }
    mark_forwards(accounts);
    position = 0;
    for (const struct alias *each; (each = map_next(&accounts->aliases, &position));)
        if (each->leads_outside)
            write_forward(accounts, sheet, each, each->domain);
}

void accounts_free(struct accounts *accounts)
{
    map_free(&accounts->domains);
    map_free(&accounts->logins);
    map_free(&accounts->aliases);
}
