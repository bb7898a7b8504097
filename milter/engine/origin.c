#include "engine/origin.h"

#include "mail/domain.h"
#include "mail/smtp_path.h"

static struct envelope copy_envelope(struct arena *arena, const struct envelope *given)
{
    struct envelope copy = *given;
    copy.mta_name =
        given->mta_name ? domain_normalize(arena, span_of(given->mta_name), NULL) : NULL;
    copy.service = arena_strdup(arena, given->service);
    copy.helo = arena_strdup(arena, given->helo);
    copy.login = given->login && given->login[0] ? arena_strdup(arena, given->login) : NULL;
    copy.sender = arena_copy(arena, smtp_path_bare(given->sender));
    copy.peer.name = arena_strdup(arena, given->peer.name);
    return copy;
}

static const char *sender_domain(struct arena *arena, const struct envelope *envelope)
{
    if (!envelope->sender || envelope->login)
        return NULL;
    const char *at = strrchr(envelope->sender, '@');
    const char *domain = !envelope->sender[0] ? envelope->helo : at ? at + 1 : NULL;
    return domain ? domain_normalize(arena, span_of(domain), NULL) : NULL;
}

struct origin origin_of_envelope(struct arena *arena, const struct config *config,
                                 const struct envelope *envelope)
{
    struct origin origin = {.envelope = copy_envelope(arena, envelope)};
    const char *login = origin.envelope.login;
    const char *mta_name = origin.envelope.mta_name;
    bool customer = customer_of_client(&config->customers, &envelope->client);
    origin.authserv_id = config->authserv_id ? config->authserv_id
                         : mta_name          ? mta_name
                                             : config->domain;
    origin.sender_domain = sender_domain(arena, &origin.envelope);
    origin.internal =
        envelope->submitted || network_index_match(&config->internal_index, &envelope->client);
    origin.list_service = strings_contain(&config->list_services, envelope->service);
    origin.outside = !login && !origin.internal && !origin.list_service && !customer;
    origin.trusted = !login && (origin.list_service || (origin.internal && !customer));
    return origin;
}

struct origin origin_with_header(const struct origin *origin, const struct header_facts *header,
                                 const char *mtls_domain)
{
    struct origin settled = *origin;
    settled.mtls_domain = mtls_domain;
    settled.trusted = origin->trusted && !mtls_domain;
    settled.returning = settled.trusted && header->own_results;
    return settled;
}
