#include "engine/flow_choice.h"

#include "engine/key_access.h"
#include "engine/results.h"

struct flow_choice flow_choice_of(struct arena *arena, const struct config *config,
                                  const struct flow_facts *facts)
{
    struct flow_choice choice = {*facts, flow_choose(arena, &config->customers, facts), NULL};
    if (choice.flow.kind == FLOW_NONE)
        return choice;
    struct identifier *identifier = arena_alloc(arena, sizeof *identifier);
    if (identifier &&
        flow_identifier(&choice.flow, config->secrets[0], config->local_token, identifier))
        choice.identifier = identifier;
    else
        arena->failed = true;
    return choice;
}

struct flow_choice flow_choice_forward(struct arena *arena, const struct config *config,
                                       const struct customer *customer)
{
    return flow_choice_of(arena, config, &(struct flow_facts){.forward_customer = customer});
}

/* The relay's own bounces and notices are not forwarded mail, whoever they go to. */
static bool is_written_here(const struct config *config, const struct origin *origin,
                            const struct header_facts *header)
{
    static const struct flow local = {.kind = FLOW_LOCAL, .domain = ""};
    return origin->trusted && origin->internal && !origin->returning && !header->earlier_hop &&
           (!origin->envelope.sender[0] ||
            key_access_owned(config, &local, header->from_domain, origin->envelope.now));
}

struct flow_choice flow_choice_provisional(struct arena *arena, const struct config *config,
                                           const struct origin *origin,
                                           const struct recipients *recipients,
                                           const struct header_facts *header)
{
    struct flow_facts facts = {
        .login = origin->envelope.login,
        .user = origin->user,
        .client = origin->envelope.client,
        .internal = origin->internal,
        .list_service = origin->list_service,
        .returning = origin->returning,
        .list_id = header->list_id,
        .from_domain = header->from_domain,
        .mtls_domain = origin->mtls_domain,
    };
    const struct forwarded *any = map_next(&recipients->by_customer, &(size_t){0});
    if (any && !is_written_here(config, origin, header)) {
        facts.forward_customer = any->customer;
        facts.several_forward_customers = recipients->by_customer.count > 1;
    }
    return flow_choice_of(arena, config, &facts);
}

struct flow_choice flow_choice_final(struct arena *arena, const struct config *config,
                                     const struct flow_choice *provisional,
                                     const struct verified *verified, const struct authres *results)
{
    struct flow_facts facts = provisional->facts;
    if (!config->customers.any_trust)
        return *provisional;
    for (size_t i = 0; i < verified->count; i++)
        if (verified->items[i].proves_sender)
            strings_add(&facts.dkim_domains, arena, verified->items[i].domain);
    const struct authres_result *spf = results_find_pass(results, "spf");
    facts.spf_domain = spf ? results_domain(arena, spf) : NULL;
    return facts.dkim_domains.count || facts.spf_domain ? flow_choice_of(arena, config, &facts)
                                                        : *provisional;
}
