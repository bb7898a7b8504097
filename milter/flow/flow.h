/* Which flow a message belongs to, and which domains that flow owns. */
#ifndef FLOW_FLOW_H
#define FLOW_FLOW_H

#include "flow/customer.h"
#include "flow/identifier.h"

/* In the order in which they are tried. */
enum flow_kind {
    FLOW_NONE,
    FLOW_LIST,
    FLOW_AUTH,
    FLOW_USER,
    FLOW_MTLS,
    FLOW_NET,
    FLOW_DKIM,
    FLOW_SPF,
    FLOW_FORWARD,
    FLOW_LOCAL,
    FLOW_KIND_COUNT
};

struct flow {
    enum flow_kind kind;
    const struct customer *customer; /* NULL unless one is configured */
    const char *domain;              /* the customer's domain, else the login's realm, else "" */
    const char *name;                /* the login, user or list id, else "" */
    const char *login;               /* normalised, also for a list; or NULL */
    struct strings other_spellings;  /* of the login, in Unicode's NFC and NFD */
    struct unix_user user;           /* also for a list; or NULLs */
    bool shared;                     /* forwarded for several customers: the empty identifier */
    const char *why;                 /* the rule that matched, in words */
};

/* What is known of a message. Pointers are NULL where they do not apply. */
struct flow_facts {
    const char *login;     /* as the MTA gave it */
    struct unix_user user; /* an untrusted one that ran sendmail(1) */
    struct ip client;
    bool internal;     /* sendmail(1), a bounce, or a client in internal_hosts */
    bool list_service; /* it came by a service in list_services */
    bool returning;    /* it came from outside before, and is now handed back to us */
    const char *list_id;
    const char *from_domain; /* unproven: it only decides between customers that passed DKIM */
    const char *mtls_domain; /* these three passed */
    const char *spf_domain;
    struct strings dkim_domains;
    const struct customer *forward_customer; /* one that a recipient matched */
    bool several_forward_customers;
};

/* Strings live in the arena or the facts. Lack of memory sets arena->failed. */
struct flow flow_choose(struct arena *arena, const struct customers *customers,
                        const struct flow_facts *facts);

const char *flow_kind_name(enum flow_kind kind);
bool flow_may_originate(const struct flow *flow);
bool flow_owns(const struct flow *flow, const struct customers *customers, const char *domain);

/* False when memory runs out. */
bool flow_identifier(const struct flow *flow, const struct secret *secret, enum local_token style,
                     struct identifier *identifier);

/* A login in its one spelling: ASCII letters in lower case, and the realm, which follows the last
 * "@", as domain_normalize spells it. *realm is NULL if there is none that is a domain name.
 * `realm` may be NULL. Returns NULL when memory runs out. */
const char *login_normalize(struct arena *arena, const char *login, const char **realm);

#endif
