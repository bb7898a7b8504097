#include "cli/postfix/layout.h"

const struct postfix_service *postfix_next(const struct postconf *postconf, const char *command,
                                           const struct postfix_service *previous)
{
    size_t i = previous ? (size_t)(previous - postconf->services) + 1 : 0;
    for (; i < postconf->service_count; i++)
        if (strcmp(postconf->services[i].command, command) == 0)
            return &postconf->services[i];
    return NULL;
}

static const struct postfix_service *find(const struct postconf *postconf, const char *command,
                                          struct span name)
{
    const struct postfix_service *service = NULL;
    while ((service = postfix_next(postconf, command, service)) && !span_is(name, service->name))
        continue;
    return service;
}

const struct postfix_service *postfix_cleanup_of(const struct postconf *postconf,
                                                 const struct postfix_service *service)
{
    return find(postconf, "cleanup",
                span_of(postconf_value(postconf, service, "cleanup_service_name")));
}

bool postfix_has_filter(const struct postconf *postconf, const struct postfix_service *service)
{
    return postconf_value(postconf, service, "content_filter")[0] ||
           (strcmp(service->command, "smtpd") == 0 &&
            postconf_value(postconf, service, "smtpd_proxy_filter")[0]);
}

static bool is_for_clients(const struct postfix_service *service)
{
    static const char *ports[] = {"smtp", "25", "submission", "587", "submissions", "smtps", "465"};
    const char *colon = strrchr(service->name, ':');
    const char *logins = postconf_find(&service->options, "smtpd_sasl_auth_enable");
    return strings_contain(&(struct strings){ports, ARRAY_LEN(ports)},
                           colon ? colon + 1 : service->name) ||
           strcmp(service->type, "pass") == 0 || span_is_nocase(span_of(logins), "yes");
}

bool postfix_is_return_port(const struct postconf *postconf, const struct postfix_service *service)
{
    if (strcmp(service->command, "smtpd") != 0 || is_for_clients(service) ||
        postfix_has_filter(postconf, service))
        return false;
    /* A FILTER action in a table can lead here too, and then only this line tells. */
    if (postconf_find(&service->options, "content_filter") && postfix_is_loopback_port(service))
        return true;
    const struct postfix_service *other = NULL;
    while ((other = postfix_next(postconf, "smtpd", other)) && !postfix_has_filter(postconf, other))
        continue;
    return other != NULL;
}

bool postfix_is_loopback_port(const struct postfix_service *service)
{
    struct span name = span_of(service->name);
    return span_starts(name, "127.") || span_starts(name, "[127.") || span_starts(name, "[::1]:") ||
           span_starts(name, "localhost:");
}

struct strings postfix_filter_users(const struct postconf *postconf)
{
    struct strings users = {0};
    for (size_t i = 0; i < postconf->service_count; i++) {
        struct span filter =
            span_of(postconf_value(postconf, &postconf->services[i], "content_filter"));
        struct span transport, user;
        span_cut(&filter, ':', &transport);
        const struct postfix_service *pipe = find(postconf, "pipe", transport);
        struct span owner = span_of(pipe ? postconf_find(&pipe->arguments, "user") : NULL);
        span_cut(&owner, ':', &user);
        const char *name = user.len ? arena_copy(postconf->arena, user) : NULL;
        strings_add_new(&users, postconf->arena, name);
    }
    return users;
}

static uint64_t release(uint64_t major, uint64_t minor, uint64_t patch)
{
    return (major * 1000 + minor) * 1000 + patch;
}

bool postfix_is_at_least(const struct postconf *postconf, unsigned minor, unsigned patch)
{
    struct span rest = span_of(postconf_value(postconf, NULL, "mail_version"));
    struct span version, part;
    uint64_t numbers[3] = {0};
    span_cut(&rest, '-', &version); /* a snapshot's date follows */
    for (size_t i = 0; i < ARRAY_LEN(numbers); i++) {
        span_cut(&version, '.', &part);
        if (!span_to_number(part, 999, &numbers[i]))
            numbers[i] = 0;
    }
    return release(numbers[0], numbers[1], numbers[2]) >= release(3, minor, patch);
}

const char *postfix_waiting_action(const struct postconf *postconf)
{
    const char *fallback = postconf_find(&postconf->defaults, "milter_default_action");
    bool known = span_is(span_of(fallback), "shutdown") || postfix_is_at_least(postconf, 10, 8) ||
                 (postfix_is_at_least(postconf, 7, 20) && !postfix_is_at_least(postconf, 8, 0));
    return known ? "shutdown" : "tempfail";
}
