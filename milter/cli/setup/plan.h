/* What `relayflow init` is asked for, and the first configuration that follows from it. */
#ifndef CLI_SETUP_PLAN_H
#define CLI_SETUP_PLAN_H

#include "cli/postfix/postconf.h"
#include "cli/setup/customers.h"

struct plan {
    const char *path; /* of the configuration */
    const char *directory;
    bool fresh;         /* there is none yet */
    bool system;        /* root sets up the machine's own service */
    const char *domain; /* may be NULL unless fresh */
    struct new_customers customers;
    bool shared; /* each Unix user is a flow */
    struct strings trusted_users;
    struct postconf postconf; /* empty if Postfix is not installed */
    struct endpoint socket;
    const char *socket_group; /* these two may be NULL */
    const char *user;
    const char *selector;
    unsigned bits;
};

/* From the command line and the machine. Prints its own error; after false, return EX_USAGE. */
bool plan_read(struct cli *cli, struct plan *plan);

/* The text of relayflow.conf; NULL when memory runs out. */
const char *plan_configuration(const struct plan *plan, struct arena *arena);

#endif
