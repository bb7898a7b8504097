#include "auth/mtls.h"

#include "dns/exchangers.h"
#include "mail/xtext.h"

/* Sendmail shows a DN as X509_NAME_oneline writes it: "/O=Example/CN=mx.example", with "+" between
 * the parts of one RDN. OpenSSL 3 puts a backslash before a "/" or "+" inside a value but does not
 * double a backslash, so "/O=x\/CN=y" has two readings; older versions mark nothing. A name counts
 * only if it is the one thing that looks like a CN, and no backslash touches it. */
static const char *common_name(struct arena *arena, const char *dn)
{
    const char *found = NULL;
    if (dn[0] != '/')
        return NULL;
    for (const char *at = dn; (at = strpbrk(at, "/+")); at++) {
        if (strncmp(at + 1, "CN=", 3) != 0)
            continue;
        if (found || (at > dn && at[-1] == '\\'))
            return NULL;
        found = at + 4;
    }
    struct span name = {found, found ? strcspn(found, "/+") : 0};
    return name.len && !memchr(name.p, '\\', name.len) ? arena_copy(arena, name) : NULL;
}

struct mtls_peer mtls_peer_from_macros(struct arena *arena, bool sendmail, const char *subject,
                                       const char *verify)
{
    struct mtls_peer peer = {0};
    if (sendmail) {
        const char *dn = subject ? xtext_decode(arena, subject) : NULL;
        peer.verified = span_is(span_of(verify), "OK");
        peer.name = dn ? common_name(arena, dn) : NULL;
    } else if (subject) {
        /* Postfix defines the macro for a trusted chain only, and leaves it empty without a CN. */
        peer.verified = true;
        peer.name = subject[0] ? arena_strdup(arena, subject) : NULL;
    }
    return peer;
}

void mtls_start(struct dns_session *dns, const char *domain, uint16_t client_mx_type)
{
    dns_start(dns, domain, client_mx_type);
}

static struct mtls_result match_client(struct arena *arena, const struct exchangers *published,
                                       const struct mtls_peer *peer)
{
    struct mtls_result result = {.verdict = VERDICT_FAIL};
    if (!published->count) {
        result.reason = arena_printf(arena, "Client MX: %s", published->problem);
    } else if (!peer->verified) {
        result.reason = "no client certificate that the MTA verified";
    } else if (!peer->name) {
        result.reason = "the client certificate has no usable common name";
    } else {
        /* No IDNA mapping here: a CA vouched for these bytes, not for a look-alike of them. */
        for (size_t i = 0; i < published->count; i++)
            if (span_is_nocase(span_of(peer->name), published->hosts[i].host))
                return (struct mtls_result){VERDICT_PASS, NULL, published->hosts[i].host};
        result.reason = exchanger_is_host(peer->name)
                            ? arena_printf(arena, "%s is not a Client MX host", peer->name)
                            : "the client certificate's common name is not one host's name";
    }
    return result;
}

struct mtls_result mtls_check(struct arena *arena, struct dns_session *dns, const char *domain,
                              uint16_t client_mx_type, const struct mtls_peer *peer)
{
    struct exchangers published = exchangers_find(arena, dns, domain, client_mx_type);
    struct mtls_result result = {.verdict = VERDICT_NONE, .reason = "no Client MX record"};
    if (published.status == DNS_TROUBLE)
        result = (struct mtls_result){.verdict = VERDICT_TEMPERROR, .reason = published.problem};
    else if (published.status == DNS_FOUND)
        result = match_client(arena, &published, peer);
    if (arena->failed)
        return (struct mtls_result){.verdict = VERDICT_TEMPERROR, .reason = "out of memory"};
    return result;
}
