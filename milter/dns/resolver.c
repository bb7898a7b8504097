#include "dns/resolver.h"

#include "dns/client.h"
#include "dns/zone.h"
#include "util/file.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    ZONE_FILE_MAX = 64 * 1024 * 1024
};

struct dns_resolver {
    atomic_size_t references;
    int64_t timeout_ms;
    struct dns_zone *zone; /* or the next two */
    struct dns_cache *cache;
    struct dns_client *client;
};

struct request {
    struct request *next;
    struct span key;
    struct dns_lookup *lookup;
    struct dns_answer answer; /* if there is no look-up */
};

struct dns_session {
    struct dns_resolver *resolver;
    struct arena *arena;
    struct request *requests;
    size_t count;
    int64_t budget_us;
};

_Thread_local int64_t (*dns_heartbeat)(void);

static const struct dns_answer impossible_name = {.status = DNS_NO_NAME,
                                                  .problem = "DNS cannot hold that name"};
static const struct dns_answer too_many = {.status = DNS_TROUBLE,
                                           .problem = "too many DNS look-ups for one message"};

static struct dns_resolver *resolver_of(struct dns_resolver parts, struct error *error)
{
    struct dns_resolver *resolver = parts.zone || parts.cache ? malloc(sizeof *resolver) : NULL;

    if (resolver) {
        *resolver = parts;
        resolver->references = 1;
        return resolver;
    }
    dns_client_free(parts.client);
    dns_cache_free(parts.cache);
    dns_zone_free(parts.zone);
    return error_null(error, "out of memory");
}

struct dns_resolver *dns_resolver_new(const struct dns_settings *settings, struct error *error)
{
    struct dns_resolver parts = {.timeout_ms = settings->timeout_ms,
                                 .client = dns_client_new(settings, error)};

    if (!parts.client)
        return NULL;
    parts.cache = dns_cache_new();
    return resolver_of(parts, error);
}

struct dns_resolver *dns_resolver_from_text(struct span text, const char *label,
                                            struct error *error)
{
    struct dns_resolver parts = {.zone = dns_zone_parse(text, label, error)};

    return parts.zone ? resolver_of(parts, error) : NULL;
}

struct dns_resolver *dns_resolver_from_zone(const char *path, struct error *error)
{
    struct buf text = {0};
    struct dns_resolver *resolver = NULL;

    if (file_read_text(path, ZONE_FILE_MAX, &text, error))
        resolver = dns_resolver_from_text(buf_span(&text), path, error);
    buf_free(&text);
    return resolver;
}

struct dns_resolver *dns_resolver_hold(struct dns_resolver *resolver)
{
    if (resolver)
        resolver->references++;
    return resolver;
}

void dns_resolver_release(struct dns_resolver *resolver)
{
    if (!resolver || atomic_fetch_sub(&resolver->references, 1) != 1)
        return;
    dns_client_free(resolver->client);
    dns_cache_free(resolver->cache);
    dns_zone_free(resolver->zone);
    free(resolver);
}

struct dns_session *dns_session_start(struct dns_resolver *resolver, struct arena *arena)
{
    struct dns_session *session = resolver ? arena_alloc(arena, sizeof *session) : NULL;

    if (session)
        *session = (struct dns_session){.resolver = dns_resolver_hold(resolver),
                                        .arena = arena,
                                        .budget_us = resolver->timeout_ms * 1000};
    return session;
}

void dns_session_limit(struct dns_session *session, int64_t limit_ms)
{
    if (session && limit_ms <= session->budget_us / 1000)
        session->budget_us = limit_ms > 0 ? limit_ms * 1000 : 0;
}

/* Look-ups that are still under way go on without the session, and fill the cache. */
void dns_session_end(struct dns_session *session)
{
    if (!session)
        return;
    for (struct request *request = session->requests; request; request = request->next)
        if (request->lookup)
            dns_lookup_release(request->lookup);
    dns_resolver_release(session->resolver);
    *session = (struct dns_session){0};
}

static void send_request(struct dns_session *session, const struct dns_question *question,
                         struct request *request)
{
    struct dns_resolver *resolver = session->resolver;
    bool is_new;

    if (resolver->zone) {
        request->answer = dns_zone_answer(resolver->zone, session->arena, question);
        return;
    }
    request->lookup = dns_cache_get(resolver->cache, question, &is_new);
    if (!request->lookup)
        request->answer = dns_answer_no_memory;
    else if (is_new)
        dns_client_ask(resolver->client, request->lookup);
}

/* The session's request for this, sent now if it is new. Or NULL, and *refusal is the answer. */
static struct request *request_for(struct dns_session *session, const char *name, uint16_t type,
                                   const struct dns_answer **refusal)
{
    struct dns_question question = {.type = type};

    *refusal = &dns_answer_no_memory;
    if (!session || !session->resolver || !name)
        return NULL;
    if (!dns_name_parse(span_of(name), &question.name)) {
        *refusal = &impossible_name;
        return NULL;
    }
    struct span key = dns_question_key(&question);
    for (struct request *request = session->requests; request; request = request->next)
        if (span_equal(request->key, key))
            return request;
    if (session->count == DNS_LOOKUPS_MAX) {
        *refusal = &too_many;
        return NULL;
    }

    struct request *request = arena_alloc(session->arena, sizeof *request);
    key.p = arena_copy(session->arena, key);
    if (!request || !key.p)
        return NULL;
    *request = (struct request){.next = session->requests, .key = key};
    session->requests = request;
    session->count++;
    send_request(session, &question, request);
    return request;
}

void dns_start(struct dns_session *session, const char *name, uint16_t type)
{
    const struct dns_answer *refusal;

    request_for(session, name, type, &refusal);
}

static const struct dns_answer *await(struct dns_session *session, struct dns_lookup *lookup)
{
    const struct dns_answer *answer;

    do {
        int64_t slice_us = dns_heartbeat ? dns_heartbeat() * 1000 : INT64_MAX;
        slice_us = slice_us < session->budget_us ? slice_us : session->budget_us;
        int64_t left_us = slice_us;
        answer = dns_lookup_wait(lookup, &left_us);
        session->budget_us -= slice_us - left_us;
    } while (!answer && session->budget_us > 0);
    return answer ? answer : &dns_answer_late;
}

const struct dns_answer *dns_wait(struct dns_session *session, const char *name, uint16_t type)
{
    const struct dns_answer *answer;
    struct request *request = request_for(session, name, type, &answer);

    if (!request)
        return answer;
    return request->lookup ? await(session, request->lookup) : &request->answer;
}
