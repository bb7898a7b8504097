#include "config/consistency.h"

#include "mail/domain.h"
#include "policy/target.h"

/* Whether the domain has an RSA key, or one that did not load and so was reported already. */
static bool can_seal(const struct config *config, const char *domain)
{
    const struct keyring_entry *entry = map_get(&config->keys.by_domain, span_of(domain));
    while (entry && entry->signer.key && key_type(entry->signer.key) != KEY_RSA)
        entry = entry->next;
    return entry != NULL;
}

/* Its key may be yet to come. Until then the relay's seals. */
static bool is_left_to_sync(const struct config *config, const char *domain)
{
    return config->sync.make_keys || map_get(&config->key_states, span_of(domain));
}

static void check_relay_keys(const struct config *config, struct problems *problems)
{
    if (!map_get(&config->keys.by_domain, span_of(config->domain)))
        problems_error(problems,
                       "%s: the relay's domain %s has no key; make one with `relayflow keygen`, "
                       "and list it in keys",
                       config->path, config->domain);
    else if (!keyring_first(&config->keys, config->domain, time(NULL)))
        problems_error(problems,
                       "%s: no key of the relay's domain %s is valid now; see their "
                       "not_before and not_after",
                       config->path, config->domain);
    else if (!can_seal(config, config->domain))
        problems_warning(problems, "%s: the relay's domain %s has no RSA key, so it cannot seal",
                         config->path, config->domain);
}

/* Only with pickup_services: without, a table's column "user" may mean anything. */
static void check_user(struct reader *reader, const struct customer *customer, const char *name)
{
    const struct customers *customers = &reader->config->customers;
    const struct customer *first = customer_of_user(customers, &(struct unix_user){name, name});
    if (first != customer)
        problems_error(
            reader->problems,
            "%s: customer %s claims the user %s, but so does customer %s at %s; keep one",
            customer_rows_origin(&reader->rows, customer, "user", name), customer->domain, name,
            first->domain, customer_rows_origin(&reader->rows, first, "user", name));
}

static void check_customer(struct reader *reader, const struct customer *customer)
{
    const struct config *config = reader->config;
    const char *sealer = customer->seal_domain ? customer->seal_domain : config->domain;
    bool seals = customer->seal_domain || customer->forwards.count || customer->lists.count ||
                 customer->trust.count || customer->mode == MODE_FORWARD;
    if (strcmp(sealer, config->domain) != 0 &&
        customer_of_domain(&config->customers, sealer) != customer)
        problems_error(reader->problems,
                       "%s: customer %s does not own its seal_domain %s; add it to domains",
                       customer_rows_origin(&reader->rows, customer, "seal_domain", ""),
                       customer->domain, sealer);
    else if (seals && (reader->parts & (CONFIG_KEYS | CONFIG_KEY_NAMES)) &&
             !can_seal(config, sealer) && !is_left_to_sync(config, sealer))
        problems_error(reader->problems,
                       "%s: mail of customer %s is sealed under %s, which has no RSA key; add one",
                       customer_rows_origin(&reader->rows, customer, "seal_domain", ""),
                       customer->domain, sealer);
    for (size_t i = 0; i < customer->logins.count; i++) {
        const char *login = customer->logins.items[i];
        struct error error;
        if (!target_check_reach(&config->customers, &(struct target_parts){.login = login}, &error))
            problems_error(reader->problems, "%s: the login can never match: %s",
                           customer_rows_origin(&reader->rows, customer, "login", login),
                           error.text);
    }
    for (size_t i = 0; config->pickup_services.count && i < customer->users.count; i++)
        check_user(reader, customer, customer->users.items[i]);
    if (customer->mtls && !config->mtls.enabled)
        problems_warning(reader->problems,
                         "%s: mtls = true has no effect without mtls = { enabled = true; }",
                         customer_rows_origin(&reader->rows, customer, "mtls", ""));
}

static void check_rule(const struct reader *reader, const struct signing_rule *rule)
{
    const struct keyring *keys = &reader->config->keys;
    const struct signer *named = &rule->key.signer;
    if (!named->domain || !(reader->parts & CONFIG_KEYS))
        return;
    if (!map_get(&keys->by_domain, span_of(named->domain)))
        problems_error(reader->problems, "%s: %s has no key; add one, or delete the rule",
                       rule->key.origin, named->domain);
    else if (named->selector && !keyring_find(keys, named->domain, named->selector))
        problems_error(reader->problems, "%s: %s has no key with the selector %s; add it to keys",
                       rule->key.origin, named->domain, named->selector);
}

static void check_signing(const struct config *config, struct problems *problems)
{
    static const char *const added_in_transit[] = {"received",
                                                   "return-path",
                                                   "dkim-signature",
                                                   "authentication-results",
                                                   "arc-seal",
                                                   "arc-message-signature",
                                                   "arc-authentication-results"};
    for (size_t i = 0; i < ARRAY_LEN(added_in_transit); i++)
        if (strings_contain(&config->sign.oversign, added_in_transit[i]))
            problems_error(problems,
                           "%s: oversign_headers: %s is added on the way, which would break every "
                           "signature; take it out",
                           config->path, added_in_transit[i]);
    if (config->sign.expiry_ms && config->sign.expiry_ms < 1000)
        problems_error(problems, "%s: signature_expiry must be a second or more", config->path);
}

void consistency_check(struct reader *reader)
{
    const struct config *config = reader->config;
    for (size_t i = 0; i < config->signing_table.count; i++)
        check_rule(reader, config->signing_table.items[i]);
    check_signing(config, reader->problems);
    if (config->dns.timeout_ms < 10 || config->dns.timeout_ms > 120000)
        problems_error(reader->problems, "%s: dns.timeout must be from 10ms to 2m", config->path);
    for (size_t i = 0; i < config->policies.count; i++) {
        const struct policy *policy = config->policies.items[i];
        struct error error;
        const struct target_parts parts = {
            .customer = policy->customer, .login = policy->login, .user = policy->user};
        if (!target_check_reach(&config->customers, &parts, &error))
            problems_error(reader->problems, "%s: the policy can never match: %s", policy->origin,
                           error.text);
    }
    if (config->dmarc.on_quarantine && !config->dmarc.on_reject)
        problems_warning(reader->problems,
                         "%s: dmarc holds mail whose policy is quarantine, but accepts mail whose "
                         "policy is reject; set on_reject too",
                         config->path);
    if (config->customers.by_user.count && !config->pickup_services.count)
        problems_warning(reader->problems,
                         "%s: customers have users, which has no effect without pickup_services",
                         config->path);
    if (!config->domain)
        return;
    const char *address = config->complaints.address;
    if (address && !domain_is_within(strrchr(address, '@') + 1, config->domain))
        problems_warning(reader->problems,
                         "%s: complaints.address is not under %s, so the relay's key cannot vouch "
                         "for it, and only mail from its own domain will carry it",
                         config->path, config->domain);
    if (reader->parts & CONFIG_KEYS)
        check_relay_keys(config, reader->problems);
    for (size_t i = 0; i < config->customers.count; i++)
        check_customer(reader, config->customers.items[i]);
}
