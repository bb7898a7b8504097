#include "sync/customers/postfixadmin.h"

/* '1' is true in all three databases. The row ALL stands for an administrator's right to all. */
#define IS_ACTIVE "domain.active = '1' AND domain.domain <> 'ALL'"
#define OF_ACTIVE_DOMAINS(table, column)                                                   \
    " FROM " table " JOIN domain ON domain.domain = " table "." column " WHERE " IS_ACTIVE \
    " AND " table ".active = '1'"

static void add_domain(struct accounts *accounts, const struct span *cells)
{
    accounts_add_domain(accounts, cells[0], "table domain");
}

static void add_alias_domain(struct accounts *accounts, const struct span *cells)
{
    accounts_add_alias_domain(accounts, cells[0], cells[1], true, "table alias_domain");
}

static void add_mailbox(struct accounts *accounts, const struct span *cells)
{
    accounts_add_login(accounts, cells[0], cells[1], "table mailbox");
}

static void add_alias(struct accounts *accounts, const struct span *cells)
{
    accounts_add_alias(accounts, cells[0], cells[1], "table alias");
}

int postfixadmin_read(struct sql *sql, struct accounts *accounts, struct error *error)
{
    static const struct {
        const char *query;
        void (*add)(struct accounts *accounts, const struct span *cells);
    } tables[] = {
        {"SELECT domain.domain FROM domain WHERE " IS_ACTIVE, add_domain},
        /* Of two that point at each other the first counts, so they need an order. */
        {"SELECT alias_domain.alias_domain, target_domain" OF_ACTIVE_DOMAINS(
             "alias_domain", "target_domain") " AND alias_domain.alias_domain NOT IN (SELECT "
                                              "domain FROM domain WHERE active <> '1')"
                                              " ORDER BY 1",
         add_alias_domain},
        {"SELECT mailbox.domain, username" OF_ACTIVE_DOMAINS("mailbox", "domain"), add_mailbox},
        {"SELECT address, goto" OF_ACTIVE_DOMAINS("alias", "domain"), add_alias},
    };
    int code = EX_OK;
    for (size_t i = 0; code == EX_OK && i < ARRAY_LEN(tables); i++) {
        struct arena arena = {0};
        struct sql_result result;
        code = sql_query(sql, &arena, tables[i].query, &result, error);
        for (size_t row = 0; code == EX_OK && row < sql_rows(&result); row++)
            tables[i].add(accounts, sql_row(&result, row));
        arena_free(&arena);
    }
    return code;
}
