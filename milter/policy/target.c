#include "policy/target.h"

#include "mail/domain.h"

enum {
    OUR_TOKEN_LENGTH = 16
};

static bool is_our_token(struct span token)
{
    return token.len == OUR_TOKEN_LENGTH && span_is_word(token, "-_");
}

bool target_is_our_identifier(const char *text)
{
    struct span local = span_of(text), domain;
    if (!span_cut(&local, '.', &domain))
        return is_our_token(domain);
    return (domain.len == 0 || is_our_token(domain)) && is_our_token(local);
}

static const char *join(struct arena *arena, const char *kind, const char *name, const char *rfid)
{
    if (!name)
        return NULL;
    return arena_printf(arena, "%s %s%s%s", kind, name, rfid ? "/" : "", rfid ? rfid : "");
}

static bool check_parts(const struct target_parts *parts, struct error *error)
{
    int given = (parts->signer || parts->rfid) + !!parts->customer + !!parts->login + !!parts->user;
    if (given == 0)
        return error_set(error, "no flow is named: give a signer, a customer, a login or a user");
    if (given > 1)
        return error_set(error, "give only one of signer (with or without rfid), customer, "
                                "login and user");
    if (parts->login && !*parts->login)
        return error_set(error, "the login is empty");
    if (parts->user && !*parts->user)
        return error_set(error, "the user is empty");
    return true;
}

static const char *build(struct arena *arena, const struct target_parts *parts, struct error *error)
{
    if (parts->login)
        return join(arena, "login", login_normalize(arena, parts->login, NULL), NULL);
    if (parts->user)
        return join(arena, "user", parts->user, NULL);
    if (parts->customer)
        return join(arena, "customer", domain_normalize(arena, span_of(parts->customer), error),
                    NULL);

    struct identifier identifier;
    if (parts->rfid && !identifier_read(span_of(parts->rfid), &identifier, error)) {
        error_prefix(error, "rfid \"%s\": ", parts->rfid);
        return NULL;
    }
    if (parts->signer)
        return join(arena, "signer", domain_normalize(arena, span_of(parts->signer), error),
                    parts->rfid ? identifier.text : NULL);
    if (target_is_our_identifier(identifier.text))
        return join(arena, "rfid", identifier.text, NULL);
    error_set(error,
              "\"%s\" is none of our identifiers, whose tokens have %d characters; for another "
              "relay's, name its signer too",
              parts->rfid, OUR_TOKEN_LENGTH);
    return NULL;
}

const char *target_build(struct arena *arena, const struct target_parts *parts, struct error *error)
{
    if (!check_parts(parts, error))
        return NULL;
    const char *target = build(arena, parts, error);
    if (!target && arena->failed)
        error_set(error, "out of memory");
    return target;
}

const char *target_read(struct arena *arena, struct span kind, const char *name,
                        struct error *error)
{
    struct target_parts parts = {0};
    if (span_is_nocase(kind, "login")) {
        parts.login = name;
    } else if (span_is_nocase(kind, "user")) {
        parts.user = name;
    } else if (span_is_nocase(kind, "customer")) {
        parts.customer = name;
    } else if (span_is_nocase(kind, "rfid")) {
        parts.rfid = name;
    } else if (span_is_nocase(kind, "signer")) {
        struct span rest = span_of(name), signer;
        if (span_cut(&rest, '/', &signer))
            parts.rfid = name + signer.len + 1;
        parts.signer = arena_copy(arena, signer);
        if (!parts.signer) {
            error_set(error, "out of memory");
            return NULL;
        }
    } else {
        error_set(error, "\"%.*s\" is not login, user, customer, rfid or signer", SPAN_ARG(kind));
        return NULL;
    }
    return target_build(arena, &parts, error);
}

bool target_check_reach(const struct customers *customers, const struct target_parts *parts,
                        struct error *error)
{
    const char *at = parts->login ? strrchr(parts->login, '@') : NULL;
    if (at && strings_contain(&customers->default_realms, at + 1))
        return error_set(error, "default_realms drops %s from logins, so name this login %.*s",
                         at + 1, (int)(at - parts->login), parts->login);
    if (parts->user &&
        customers_trust_user(customers, &(struct unix_user){parts->user, parts->user}))
        return error_set(
            error, "%s is in trusted_users, so its mail is the local flow; name an untrusted user",
            parts->user);
    const struct customer *owner = customer_of_domain(customers, parts->customer);
    if (owner && strcmp(owner->domain, parts->customer) != 0)
        return error_set(error,
                         "%s belongs to the customer %s: to mean all its mail, name that customer",
                         parts->customer, owner->domain);
    return true;
}

static bool has_wider_token(const struct identifier *identifier)
{
    return identifier->domain_token[0] && identifier->local_token[0];
}

struct strings targets_of_signer(struct arena *arena, const char *signer,
                                 const struct identifier *identifier)
{
    struct strings targets = {0};
    if (identifier)
        strings_add(&targets, arena, join(arena, "signer", signer, identifier->text));
    if (identifier && has_wider_token(identifier))
        strings_add(&targets, arena, join(arena, "signer", signer, identifier->domain_token));
    strings_add(&targets, arena, join(arena, "signer", signer, NULL));
    return targets;
}

struct strings targets_of_flow(struct arena *arena, const struct flow *flow,
                               const struct identifier *identifier)
{
    struct strings targets = {0};
    if (flow->login)
        strings_add(&targets, arena, join(arena, "login", flow->login, NULL));
    for (size_t i = 0; i < flow->other_spellings.count; i++)
        strings_add(&targets, arena, join(arena, "login", flow->other_spellings.items[i], NULL));
    if (flow->user.name) {
        strings_add(&targets, arena, join(arena, "user", flow->user.name, NULL));
        strings_add(&targets, arena, join(arena, "user", flow->user.uid, NULL));
    }
    if (identifier && identifier->text[0])
        strings_add(&targets, arena, join(arena, "rfid", identifier->text, NULL));
    /* Feedback loops show a local token alone, and nothing tells it from a domain token. */
    if (identifier && identifier->local_token[0])
        strings_add(&targets, arena, join(arena, "rfid", identifier->local_token, NULL));
    if (identifier && has_wider_token(identifier))
        strings_add(&targets, arena, join(arena, "rfid", identifier->domain_token, NULL));
    if (flow->domain && flow->domain[0])
        strings_add(&targets, arena, join(arena, "customer", flow->domain, NULL));
    return targets;
}
