#include "engine/origin.h"

#include "engine/entry_hop.h"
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
    copy.user = arena_strdup(arena, given->user);
    copy.sender = arena_copy(arena, smtp_path_bare(given->sender));
    copy.peer.name = arena_strdup(arena, given->peer.name);
    return copy;
}

static const char *sender_domain(struct arena *arena, const struct config *config,
                                 const struct envelope *envelope)
{
    if (!envelope->sender || (envelope->login && config->key_access.logins != LOGINS_SENDER))
        return NULL;
    const char *at = strrchr(envelope->sender, '@');
    /* Postfix checks a login against where "a%b@c" leads, which need not be c. */
    if (envelope->login && strpbrk(envelope->sender, "%!@") != at)
        return NULL;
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
    origin.sender_domain = sender_domain(arena, config, &origin.envelope);
    origin.internal = envelope->submitted ||
                      network_index_match(&config->internal_index, &envelope->client) ||
                      strings_contain(&config->internal_services, envelope->service);
    origin.list_service = strings_contain(&config->list_services, envelope->service);
    origin.outside = !login && !origin.internal && !origin.list_service && !customer;
    origin.trusted = !login && (origin.list_service || (origin.internal && !customer));
    return origin;
}

static bool is_on_this_machine(const struct envelope *envelope)
{
    return envelope->submitted || ip_is_loopback(&envelope->client);
}

/* The MTA puts its field above all that the sender wrote, so only the very first one counts. */
static const char *uid_in(struct arena *arena, const struct headers *fields)
{
    uint64_t uid;
    if (!fields->count || !header_is(&fields->fields[0], USER_FIELD))
        return NULL;
    struct span text = span_trim(fields->fields[0].value);
    return span_to_number(text, UINT32_MAX, &uid) ? arena_copy(arena, text) : NULL;
}

static void find_user(struct arena *arena, const struct config *config, struct origin *origin,
                      const struct headers *fields)
{
    const struct envelope *envelope = &origin->envelope;
    bool picked_up = is_on_this_machine(envelope) &&
                     strings_contain(&config->pickup_services, envelope->service);
    if (envelope->login || !(picked_up || envelope->user))
        return;
    const char *given = envelope->user ? envelope->user : uid_in(arena, fields);
    struct unix_user user;
    if (!given) {
        origin->problem = "it came by one of pickup_services, but does not start with " USER_FIELD
                          "; see that service's header_checks";
    } else if (!user_identify(arena, given, &user)) {
        origin->problem = "the system's user database does not answer";
    } else if (!customers_trust_user(&config->customers, &user)) {
        origin->user = user;
        origin->trusted = origin->list_service = origin->outside = false;
    }
}

/* SRS may have put the relay's own domain into the sender since. "SRS0=HASH=TIME=DOMAIN=LOCAL"
 * holds the one that the client gave, which it was free to choose anyway. */
static const char *sender_before_srs(struct arena *arena, const struct config *config,
                                     const char *sender)
{
    const char *at = strrchr(sender, '@');
    const char *host = at ? domain_normalize(arena, span_of(at + 1), NULL) : NULL;
    if (!host || !domain_is_within(host, config->domain) ||
        !span_starts_nocase(span_of(sender), "SRS0"))
        return sender;
    struct span local = span_skip((struct span){sender, (size_t)(at - sender)}, strlen("SRS0=")),
                domain;
    for (int part = 0; part < 3; part++)
        if (!span_cut(&local, '=', &domain))
            return sender;
    return arena_printf(arena, "%.*s@%.*s", SPAN_ARG(local), SPAN_ARG(domain));
}

/* As if that client had connected to us, but that its certificate is unknown. */
static struct origin origin_of_hop(struct arena *arena, const struct config *config,
                                   struct envelope envelope, const struct received *hop)
{
    envelope.client = hop->client;
    envelope.helo = arena_copy(arena, hop->helo);
    envelope.sender = sender_before_srs(arena, config, envelope.sender);
    envelope.submitted = false;
    envelope.service = NULL;
    envelope.peer = (struct mtls_peer){0};
    return origin_of_envelope(arena, config, &envelope);
}

struct origin origin_with_header(struct arena *arena, const struct config *config,
                                 const struct origin *origin, const struct header_facts *header,
                                 const char *mtls_domain)
{
    struct origin settled = *origin;
    struct entry_hop entry = {0};
    settled.mtls_domain = mtls_domain;
    settled.trusted = origin->trusted && !mtls_domain;
    find_user(arena, config, &settled, header->fields);
    if (settled.user.name || (settled.trusted && !settled.list_service))
        entry = entry_hop_find(config, header->fields, is_on_this_machine(&origin->envelope));

    /* On entry we put our results on top. Any below that hop came with the mail. */
    settled.believed =
        settled.trusted &&
        (!header->own_results || entry_hop_is_below(&entry, header->fields, header->own_results));
    settled.returning = settled.believed && header->own_results;
    bool entered_outside = entry.outside && !settled.returning && !settled.problem;
    if (entered_outside && !settled.user.name)
        settled = origin_of_hop(arena, config, origin->envelope, &entry.received);
    settled.entered_outside = entered_outside;
    return settled;
}
