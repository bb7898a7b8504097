/* The one resolver, and the look-ups of one message or command.
 *
 * A resolver is shared by all threads and caches answers. A session belongs to one thread at a
 * time. Its look-ups run side by side from dns_start on, and only dns_wait blocks. */
#ifndef DNS_RESOLVER_H
#define DNS_RESOLVER_H

#include "util/error.h"
#include "util/strings.h"

enum {
    DNS_A = 1,
    DNS_CNAME = 5,
    DNS_PTR = 12,
    DNS_MX = 15,
    DNS_TXT = 16,
    DNS_AAAA = 28
};
enum {
    DNS_CAA = 257
};

/* Distinct look-ups in one session. Further ones fail. */
enum {
    DNS_LOOKUPS_MAX = 300
};

struct dns_settings {
    struct strings servers;   /* "ADDRESS" or "ADDRESS@PORT"; none means those of resolv.conf */
    const char *trust_anchor; /* a file of DS or DNSKEY records turns DNSSEC on; or NULL */
    int64_t timeout_ms;       /* how long one session may spend waiting, in all */
};

enum dns_status {
    DNS_FOUND,
    DNS_NO_DATA, /* the name exists, without records of that type */
    DNS_NO_NAME, /* NXDOMAIN, or a name that DNS cannot hold */
    DNS_TROUBLE, /* SERVFAIL, silence, bogus DNSSEC, a limit, no memory: nothing is known */
};

struct dns_answer {
    enum dns_status status;
    const struct span *records; /* RDATA, with names uncompressed */
    size_t count;
    const char *canonical_name; /* where CNAMEs led; NULL if there were none */
    const char *problem;        /* in words, unless DNS_FOUND */
    bool secure;                /* DNSSEC validated it */
};

struct dns_resolver;
struct dns_session;

/* Both return one reference, or NULL. With a zone file (master file format, as `relayflow dns`
 * prints it) nothing is sent to any server. */
struct dns_resolver *dns_resolver_new(const struct dns_settings *settings, struct error *error);
struct dns_resolver *dns_resolver_from_zone(const char *path, struct error *error);

/* The same for a zone file's text. Errors call it `label`. */
struct dns_resolver *dns_resolver_from_text(struct span text, const char *label,
                                            struct error *error);

struct dns_resolver *dns_resolver_hold(struct dns_resolver *resolver);
void dns_resolver_release(struct dns_resolver *resolver);

/* The session and its answers are valid until dns_session_end, which must come before the arena
 * is freed and never blocks. NULL when memory runs out; the calls below take that as trouble. */
struct dns_session *dns_session_start(struct dns_resolver *resolver, struct arena *arena);
void dns_session_end(struct dns_session *session);

/* Cuts the time that the session may still spend waiting to at most this. */
void dns_session_limit(struct dns_session *session, int64_t limit_ms);

/* Starts a look-up, unless the session has it already. In a name, dots separate the labels and all
 * other bytes stand for themselves; letter case and a final dot do not matter. */
void dns_start(struct dns_session *session, const char *name, uint16_t type);

/* dns_start, then waits. Never NULL. Once the session's time is spent, answers that have arrived
 * are still returned. */
const struct dns_answer *dns_wait(struct dns_session *session, const char *name, uint16_t type);

/* If set, this thread's dns_wait calls it, and again after the milliseconds that it returns. */
extern _Thread_local int64_t (*dns_heartbeat)(void);

#endif
