#include "pki/acme_validate.h"

#include "dns/exchangers.h"
#include "pki/acme.h"
#include "pki/acme_fetch.h"
#include "util/clock.h"

struct validation {
    struct arena *arena;
    struct dns_resolver *resolver;
    const struct acme_challenge *challenge;
    int64_t host_deadline;
    bool dns_trouble;
    struct acme_result result;
};

static void note(struct validation *validation, const char *url, const struct ip *address,
                 const char *outcome)
{
    struct acme_result *result = &validation->result;
    struct acme_step *added = ARENA_PUSH(validation->arena, result->steps, result->step_count);
    if (added)
        *added = (struct acme_step){url, address ? *address : (struct ip){0},
                                    arena_strdup(validation->arena, outcome)};
}

/* Where the URL leads. With no address, it has noted why. */
static struct exchanger_addresses locate(struct validation *validation, const char *url,
                                         struct acme_target *target)
{
    struct exchanger_addresses found = {0};
    struct error error;
    if (!acme_target_parse(validation->arena, &validation->challenge->reach, url, target, &error)) {
        error_prefix(&error, "refused: ");
        note(validation, url, NULL, error.text);
    } else if (clock_ms() >= validation->host_deadline) {
        note(validation, url, NULL, "not tried: the time is spent");
    } else if (!target->host) {
        found.items[found.count++] = target->address;
    } else {
        found = exchanger_resolve(validation->resolver, target->host,
                                  validation->host_deadline - clock_ms());
        validation->dns_trouble |= found.trouble && !found.count;
        if (!found.count)
            note(validation, url, NULL,
                 found.trouble ? "DNS gave no answer for the host" : "the host has no address");
    }
    return found;
}

/* The first response from any address of the URL's host, and which one gave it. */
static bool request(struct validation *validation, const char *url, struct acme_response *response,
                    struct ip *address)
{
    struct acme_target target;
    struct exchanger_addresses addresses = locate(validation, url, &target);
    for (size_t i = 0; i < addresses.count; i++) {
        int64_t share = (validation->host_deadline - clock_ms()) / (int64_t)(addresses.count - i);
        struct error error;
        *address = addresses.items[i];
        if (!acme_may_reach(&validation->challenge->reach, address))
            error_set(&error, "refused: not a public address (see --allow)");
        else if (acme_fetch(validation->arena, url, address, target.port, share, response, &error))
            return true;
        note(validation, url, address, error.text);
    }
    return false;
}

/* NULL if the response is the right one. The body is never quoted: whoever asked for the
 * validation may not be entitled to read it. */
static const char *fault(struct validation *validation, const struct acme_response *response)
{
    const char *expected = validation->challenge->key_authorization;
    struct span body = acme_trim(response->body);
    if (response->status != 200) {
        const char *text = arena_printf(validation->arena, "HTTP status %ld", response->status);
        return text ? text : "out of memory";
    }
    if (span_is(body, expected))
        return NULL;
    return span_equal(acme_token_of(body), acme_token_of(span_of(expected)))
               ? "the key authorisation is another account's"
               : "the body is not the key authorisation";
}

static bool ask_host(struct validation *validation, const char *host)
{
    struct span token = acme_token_of(span_of(validation->challenge->key_authorization));
    const char *url =
        arena_printf(validation->arena, "http://%s" ACME_PATH "%.*s", host, SPAN_ARG(token));
    struct acme_response response;
    struct ip address;
    for (int redirects = 0; url && request(validation, url, &response, &address); redirects++) {
        if (!response.location) {
            const char *problem = fault(validation, &response);
            note(validation, url, &address, problem ? problem : "the key authorisation matches");
            return !problem;
        }
        bool follow = redirects < ACME_REDIRECTS_MAX;
        note(validation, url, &address, follow ? "redirected" : "too many redirects");
        url = follow ? response.location : NULL;
    }
    return false;
}

static const char *ask_hosts(struct validation *validation, const struct exchangers *published,
                             int64_t deadline)
{
    size_t count = published->count < ACME_HOSTS_MAX ? published->count : ACME_HOSTS_MAX;
    for (size_t i = 0; i < count; i++) {
        int64_t now = clock_ms();
        validation->host_deadline = now + (deadline - now) / (int64_t)(count - i);
        if (ask_host(validation, published->hosts[i].host))
            return published->hosts[i].host;
    }
    return NULL;
}

struct acme_result acme_validate(struct arena *arena, struct dns_resolver *resolver,
                                 const struct acme_challenge *challenge)
{
    struct validation validation = {.arena = arena, .resolver = resolver, .challenge = challenge};
    struct acme_result *result = &validation.result;
    int64_t deadline = clock_ms() + challenge->timeout_ms;
    const char *type = challenge->record_type == DNS_MX ? "MX" : "Client MX";
    struct dns_session *dns = dns_session_start(resolver, arena);
    dns_session_limit(dns, challenge->timeout_ms);
    struct exchangers published =
        exchangers_find(arena, dns, challenge->domain, challenge->record_type);
    dns_session_end(dns);

    result->host = ask_hosts(&validation, &published, deadline);
    if (result->host) {
        result->verdict = VERDICT_PASS;
    } else {
        bool trouble = published.status == DNS_TROUBLE || validation.dns_trouble || arena->failed;
        result->verdict = trouble ? VERDICT_TEMPERROR : VERDICT_FAIL;
        result->reason = published.count
                             ? arena_printf(arena, "no %s host gave the key authorisation", type)
                             : arena_printf(arena, "%s: %s", type, published.problem);
    }
    return *result;
}
