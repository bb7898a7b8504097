#include "engine/key_access.h"

#include "mail/domain.h"

const char *key_access_owned(const struct config *config, const struct flow *flow,
                             const char *from_domain, time_t now)
{
    if (!from_domain || !flow_owns(flow, &config->customers, from_domain))
        return NULL;
    for (const char *domain = from_domain; domain; domain = domain_parent(domain))
        if (keyring_first(&config->keys, domain, now) &&
            flow_owns(flow, &config->customers, domain))
            return domain;
    return NULL;
}

/* The flow that key_access lets a login stand in for; of no kind if there is none. */
static struct flow flow_of_sender(const struct config *config, const struct origin *origin,
                                  const struct flow *flow, const char *from_domain)
{
    const char *sender = origin->envelope.sender[0] ? origin->sender_domain : NULL;
    if (!flow->login || config->key_access.logins != LOGINS_SENDER || !sender || !from_domain ||
        !domain_is_within(from_domain, sender))
        return (struct flow){0};
    return (struct flow){.kind = FLOW_AUTH,
                         .customer = customer_of_domain(&config->customers, sender),
                         .domain = sender};
}

static bool may_use_any(const struct key_access *access, const struct flow *flow)
{
    return flow->login ? access->logins == LOGINS_ANY
                       : flow->kind == FLOW_LOCAL && access->local == LOCAL_ANY;
}

const char *key_access_granted(const struct config *config, const struct origin *origin,
                               const struct flow *flow, const char *from_domain)
{
    const struct flow of_sender = flow_of_sender(config, origin, flow, from_domain);
    time_t now = origin->envelope.now;
    if (of_sender.kind != FLOW_NONE)
        return key_access_owned(config, &of_sender, from_domain, now);
    bool any = may_use_any(&config->key_access, flow);
    for (const char *domain = from_domain; any && domain; domain = domain_parent(domain))
        if (keyring_first(&config->keys, domain, now))
            return domain;
    return NULL;
}

bool key_access_allows(const struct config *config, const struct origin *origin,
                       const struct flow *flow, const char *domain)
{
    const struct flow of_sender = flow_of_sender(config, origin, flow, domain);
    return may_use_any(&config->key_access, flow) || flow_owns(flow, &config->customers, domain) ||
           (of_sender.kind != FLOW_NONE && flow_owns(&of_sender, &config->customers, domain));
}

const char *key_access_missed(const struct config *config, const char *from_domain)
{
    for (const char *domain = from_domain; domain && strcmp(domain, config->domain) != 0;
         domain = domain_parent(domain))
        if (map_get(&config->keys.by_domain, span_of(domain)))
            return domain;
    return NULL;
}

/* Two customers cannot claim the same thing. Takes NULL. */
static const char *instead_of(struct arena *arena, const struct customer *holder)
{
    const char *text = holder ? arena_printf(arena, " instead of %s", holder->domain) : NULL;
    return text ? text : "";
}

/* How the flow would come to own the domain. */
static const char *ownership(struct arena *arena, const struct flow *flow,
                             const struct customer *owner, const char *domain)
{
    const char *list = flow->user.name ? "users" : "logins";
    const char *name = flow->user.name ? flow->user.name : flow->login;
    if (flow->customer && (!owner || !name))
        return arena_printf(arena, "domains = [ \"%s\" ]; in the customer %s%s", domain,
                            flow->domain, instead_of(arena, owner));
    if (owner)
        return arena_printf(arena, "%s = [ \"%s\" ]; in the customer %s%s", list, name,
                            owner->domain, instead_of(arena, flow->customer));
    return arena_printf(arena, "customers = ( { domain = \"%s\"; %s = [ \"%s\" ]; } );", domain,
                        list, name);
}

const char *key_access_fix(struct arena *arena, const struct config *config,
                           const struct origin *origin, const struct flow *flow, const char *domain)
{
    const struct customer *owner = customer_of_domain(&config->customers, domain);
    if (!keyring_first(&config->keys, domain, origin->envelope.now))
        return "none of its keys is valid now; see not_before and not_after";
    if (flow->customer && flow->customer->mode == MODE_FORWARD)
        return arena_printf(arena, "mode = \"auto\"; in the customer %s", flow->domain);
    if (flow_owns(flow, &config->customers, domain) ||
        key_access_granted(config, origin, flow, domain))
        return "filter before signing, and keep the From domain with the key's owner";
    if (flow->kind == FLOW_LOCAL)
        return config->pickup_services.count
                   ? "key_access = { local = \"any\"; };"
                   : "pickup_services and the customer's users for a website; "
                     "key_access = { local = \"any\"; }; if all local users are trusted";
    if (!flow->login)
        return ownership(arena, flow, owner, domain);
    return arena_printf(arena, "%s or key_access = { logins = \"%s\"; };",
                        ownership(arena, flow, owner, domain),
                        config->key_access.logins == LOGINS_OWNER ? "sender" : "any");
}
