/* A mail server's domains, logins and aliases, as Postfix and its control panels know them, and the
 * customers that follow from them.
 *
 * Start from {.arena = ..., .config = ..., .problems = ...}. Names may be in any spelling, and
 * `origin` says where a bad one stands. The first entry for a name counts, as in Postfix. */
#ifndef SYNC_CUSTOMERS_ACCOUNTS_H
#define SYNC_CUSTOMERS_ACCOUNTS_H

#include "config/config.h"
#include "sync/customers/sheet.h"

struct accounts {
    struct arena *arena;
    const struct config *config;
    struct problems *problems;
    struct map domains, logins, aliases;
};

void accounts_add_domain(struct accounts *accounts, struct span domain, const char *origin);

/* The domain is the customer's that has `target`. If `mirror`, it has target's addresses too. */
void accounts_add_alias_domain(struct accounts *accounts, struct span domain, struct span target,
                               bool mirror, const char *origin);

/* A login that has its realm among the domains stays with that domain's customer. */
void accounts_add_login(struct accounts *accounts, struct span domain, struct span text,
                        const char *origin);

/* The text is USER@DOMAIN or @DOMAIN, and adds its domain; any other is passed over. */
void accounts_add_alias(struct accounts *accounts, struct span text, struct span targets,
                        const char *origin);

/* Adds the rows. The forwards are the aliases from which mail can reach another server. */
void accounts_write(struct accounts *accounts, struct sheet *sheet);

void accounts_free(struct accounts *accounts);

#endif
