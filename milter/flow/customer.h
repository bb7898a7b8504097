/* Customers, and what belongs to which. A look-up costs the same however many there are. Domains
 * are spelled as domain_normalize does, logins as login_normalize does. */
#ifndef FLOW_CUSTOMER_H
#define FLOW_CUSTOMER_H

#include "flow/network_index.h"
#include "mail/address.h"
#include "util/map.h"
#include "util/strings.h"
#include "util/user.h"

enum customer_mode {
    MODE_AUTO,
    MODE_ORIGINATE,
    MODE_FORWARD
};

struct customer {
    const char *domain;
    struct strings domains;
    struct strings logins;
    struct strings users; /* Unix users, by name or number */
    struct networks networks;
    struct strings forwards; /* "local@domain" or "@domain", in lower case */
    struct strings lists;
    struct strings trust; /* "dkim", "spf" */
    struct strings smime_issuers;
    bool mtls;
    enum customer_mode mode;
    const char *seal_domain; /* or NULL */
    const char *origin;      /* "FILE:LINE" */
};

/* Start from {0}. Once filled, any thread may read. */
struct customers {
    const struct customer **items;
    size_t count;
    bool any_trust;
    struct strings default_realms; /* a login in one of these is the login without it */
    struct strings trusted_users;
    struct map by_domain, by_login, by_user, by_forward, by_list;
    struct network_index by_network;
};

/* The customer must outlive the set. `conflict` is called for each thing that another customer has
 * claimed already, but for a user, which stays with the first. False when memory runs out. */
typedef void customer_conflict(void *data, const struct customer *earlier, const char *what,
                               const char *name);
bool customers_add(struct customers *customers, struct arena *arena,
                   const struct customer *customer, customer_conflict *conflict, void *data);
void customers_free(struct customers *customers);

/* Each returns NULL if there is none. A domain belongs to whoever claims it most exactly. */
const struct customer *customer_of_domain(const struct customers *customers, const char *domain);
const struct customer *customer_of_login(const struct customers *customers, const char *login);
const struct customer *customer_of_user(const struct customers *customers,
                                        const struct unix_user *user);
const struct customer *customer_of_client(const struct customers *customers, const struct ip *ip);
const struct customer *customer_of_list(const struct customers *customers, const char *list_id);

/* Whether the user is in trusted_users, and no customer's. */
bool customers_trust_user(const struct customers *customers, const struct unix_user *user);

/* The domain's owner, if its `trust` has the method. */
const struct customer *customer_trusting(const struct customers *customers, const char *domain,
                                         const char *method);

/* The local part is unquoted. By the address, then by the address without a "+extension", then by
 * "@domain". */
const struct customer *customer_of_forward(const struct customers *customers,
                                           const struct address *recipient);

#endif
