#include "flow/flow.h"

#include "mail/domain.h"

#include <stdlib.h>
#include <uninorm.h>
#include <unistr.h>

const char *flow_kind_name(enum flow_kind kind)
{
    /* These go into the local token. */
    static const char *const names[FLOW_KIND_COUNT] = {"none", "list", "auth", "user",    "mtls",
                                                       "net",  "dkim", "spf",  "forward", "local"};
    return names[kind];
}

const char *login_normalize(struct arena *arena, const char *login, const char **realm)
{
    const char *at = strrchr(login, '@');
    const char *domain = at ? domain_normalize(arena, span_of(at + 1), NULL) : NULL;
    struct buf text = {0};
    buf_add_lower(&text, domain ? (struct span){login, (size_t)(at + 1 - login)} : span_of(login));
    buf_adds(&text, domain ? domain : "");
    if (realm)
        *realm = domain;
    return arena_take(arena, &text);
}

static struct flow flow_of(enum flow_kind kind, const struct customer *customer, const char *why)
{
    return (struct flow){.kind = kind,
                         .customer = customer,
                         .domain = customer ? customer->domain : "",
                         .name = "",
                         .why = why};
}

static const char *account_of(struct arena *arena, const struct customers *customers,
                              const char *given, const char **realm)
{
    const char *login = login_normalize(arena, given, realm);
    if (!login || !*realm || !strings_contain(&customers->default_realms, *realm))
        return login;
    struct span name = {login, strlen(login) - strlen(*realm) - 1};
    *realm = NULL;
    return arena_copy(arena, name);
}

/* A password database may take them all for one account, but their identifiers differ for good. */
static struct strings other_spellings(struct arena *arena, const struct customers *customers,
                                      const char *given, const char *login)
{
    const uninorm_t forms[] = {UNINORM_NFC, UNINORM_NFD};
    struct strings spellings = {0};
    if (span_is_ascii(span_of(given)) || u8_check((const uint8_t *)given, strlen(given)))
        return spellings;
    for (size_t i = 0; i < ARRAY_LEN(forms); i++) {
        size_t size;
        const char *realm;
        uint8_t *text =
            u8_normalize(forms[i], (const uint8_t *)given, strlen(given) + 1, NULL, &size);
        const char *other = text ? account_of(arena, customers, (char *)text, &realm) : NULL;
        free(text);
        arena->failed |= !other;
        if (other && strcmp(other, login) != 0)
            strings_add_new(&spellings, arena, other);
    }
    return spellings;
}

static struct flow auth_flow(struct arena *arena, const struct customers *customers,
                             const char *given)
{
    const char *realm;
    const char *login = account_of(arena, customers, given, &realm);
    if (!login)
        return flow_of(FLOW_NONE, NULL, "out of memory");
    struct flow flow = flow_of(FLOW_AUTH, customer_of_login(customers, login),
                               "the login is in the customer's logins");
    if (!flow.customer)
        flow = flow_of(FLOW_AUTH, customer_of_domain(customers, realm),
                       "the customer owns the login's realm");
    if (!flow.customer) {
        flow.domain = realm ? realm : "";
        flow.why = realm ? "no customer owns the login's realm, so it is a customer of its own"
                         : "the login has no realm, and no customer lists it";
    }
    flow.name = flow.login = login;
    flow.other_spellings = other_spellings(arena, customers, given, login);
    return flow;
}

static struct flow user_flow(const struct customers *customers, const struct unix_user *user)
{
    const struct customer *customer = customer_of_user(customers, user);
    struct flow flow = flow_of(FLOW_USER, customer,
                               customer ? "the Unix user is in the customer's users"
                                        : "the Unix user is not trusted, and no customer lists it");
    flow.name = user->name;
    flow.user = *user;
    return flow;
}

/* The flows in which the client itself proved who it is. */
static struct flow client_flow(struct arena *arena, const struct customers *customers,
                               const struct flow_facts *facts)
{
    if (facts->login)
        return auth_flow(arena, customers, facts->login);
    if (facts->user.name)
        return user_flow(customers, &facts->user);
    const struct customer *customer = customer_of_domain(customers, facts->mtls_domain);
    if (customer && customer->mtls)
        return flow_of(FLOW_MTLS, customer, "the certificate names the customer's Client MX");
    customer = customer_of_client(customers, &facts->client);
    if (customer)
        return flow_of(FLOW_NET, customer, "the client is in the customer's networks");
    return flow_of(FLOW_NONE, NULL, "no login, certificate, network or recipient gives it a flow");
}

/* Of several, the author's, else the first by name. Anyone can reorder signatures, so their order
 * must mean nothing (RFC 6376 section 6.1). */
static const struct customer *signing_customer(const struct customers *customers,
                                               const struct flow_facts *facts)
{
    const struct customer *first = NULL;
    for (size_t i = 0; i < facts->dkim_domains.count; i++) {
        const struct customer *customer =
            customer_trusting(customers, facts->dkim_domains.items[i], "dkim");
        if (!customer)
            continue;
        if (customer == customer_of_domain(customers, facts->from_domain))
            return customer;
        if (!first || strcmp(customer->domain, first->domain) < 0)
            first = customer;
    }
    return first;
}

struct flow flow_choose(struct arena *arena, const struct customers *customers,
                        const struct flow_facts *facts)
{
    struct flow flow = client_flow(arena, customers, facts);
    const struct customer *customer =
        facts->list_id ? customer_of_list(customers, facts->list_id) : NULL;
    if (customer && (customer == flow.customer || facts->list_service)) {
        struct flow list = flow_of(FLOW_LIST, customer, "List-Id is in the customer's lists");
        list.name = facts->list_id;
        list.login = flow.login;
        list.user = flow.user;
        list.other_spellings = flow.other_spellings;
        return list;
    }
    if (flow.kind != FLOW_NONE && !facts->returning)
        return flow;

    customer = signing_customer(customers, facts);
    if (customer)
        return flow_of(FLOW_DKIM, customer, "DKIM passed for a domain of the customer");
    customer = customer_trusting(customers, facts->spf_domain, "spf");
    if (customer)
        return flow_of(FLOW_SPF, customer, "SPF passed for a domain of the customer");

    if (facts->several_forward_customers) {
        flow = flow_of(FLOW_FORWARD, NULL, "recipients match the forwards of several customers");
        flow.shared = true;
        return flow;
    }
    if (facts->forward_customer)
        return flow_of(FLOW_FORWARD, facts->forward_customer,
                       "a recipient matches the customer's forwards");
    if (facts->returning)
        return flow_of(FLOW_FORWARD, NULL,
                       "it bears our Authentication-Results, so it came from outside");
    if (facts->internal)
        return flow_of(FLOW_LOCAL, NULL, "it comes from this machine or from internal_hosts");
    return flow;
}

bool flow_may_originate(const struct flow *flow)
{
    return flow->kind == FLOW_LIST || flow->kind == FLOW_AUTH || flow->kind == FLOW_USER ||
           flow->kind == FLOW_MTLS || flow->kind == FLOW_NET || flow->kind == FLOW_LOCAL;
}

bool flow_owns(const struct flow *flow, const struct customers *customers, const char *domain)
{
    const struct customer *owner = customer_of_domain(customers, domain);
    if (owner || flow->customer)
        return owner == flow->customer;
    return flow->kind == FLOW_LOCAL || (flow->domain[0] && domain_is_within(domain, flow->domain));
}

bool flow_identifier(const struct flow *flow, const struct secret *secret, enum local_token style,
                     struct identifier *identifier)
{
    return identifier_derive(secret, flow->shared ? LOCAL_TOKEN_NONE : style, flow->domain,
                             flow_kind_name(flow->kind), flow->name, identifier);
}
