/* The customers that `relayflow init` is asked for, each as DOMAIN[+DOMAIN...][=USER,...]. */
#ifndef CLI_SETUP_CUSTOMERS_H
#define CLI_SETUP_CUSTOMERS_H

#include "cli/cli.h"

/* Start from {0}. Of each customer, only domain, domains, users, logins and forwards are set. */
struct new_customers {
    struct customer *items;
    size_t count;
    struct strings domains; /* of them all */
};

/* From --customer and --forward. Prints its own error; after false, return EX_USAGE. */
bool new_customers_read(struct cli *cli, struct new_customers *customers);

/* Its entry in relayflow.conf. Never NULL. */
const char *new_customer_entry(struct arena *arena, const struct customer *customer);

/* Whether a configuration's customers have all that it asks for. */
bool new_customer_is_in(const struct customer *customer, const struct customers *present);

#endif
