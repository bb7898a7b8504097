#include "dns/exchangers.h"

enum {
    LABEL_LENGTH_MAX = 63,
    NAME_LENGTH_MAX = 253
};

static bool is_label(struct span label)
{
    return span_is_word(label, "-_") && label.len <= LABEL_LENGTH_MAX;
}

bool exchanger_is_host(const char *name)
{
    struct span rest = span_of(name);
    struct span label;
    if (rest.len > NAME_LENGTH_MAX || !strchr(name, '.'))
        return false;
    while (span_cut(&rest, '.', &label))
        if (!is_label(label))
            return false;
    /* URL parsers read "0x7f.1" and "1.0x1" as addresses; no top-level domain starts with a digit.
     */
    return is_label(label) && !ascii_is_digit(label.p[0]);
}

bool exchanger_add_generic(struct buf *out, uint16_t type, uint16_t preference, const char *host)
{
    if (!exchanger_is_host(host))
        return false;
    struct span rest = span_of(host);
    /* Besides the text: the preference, the first label's length and the root label. */
    buf_addf(out, "TYPE%u \\# %zu %04x", type, rest.len + 4, preference);
    while (rest.len) {
        struct span label;
        span_cut(&rest, '.', &label);
        buf_addf(out, "%02zx", label.len);
        buf_add_hex(out, label.p, label.len);
    }
    buf_adds(out, "00");
    return true;
}

static struct exchangers from_records(struct arena *arena, const struct dns_answer *answer)
{
    struct exchangers found = {.status = DNS_FOUND, .unusable = answer->count};
    size_t well_formed = dns_answer_mx(arena, answer, &found.hosts);
    for (size_t i = 0; i < well_formed; i++) {
        struct dns_mx record = found.hosts[i];
        bool usable = exchanger_is_host(record.host);
        if (usable)
            found.hosts[found.count++] = record;
        if (usable || !record.host[0])
            found.unusable--;
    }
    if (!found.count)
        found.problem = found.unusable ? "no record holds a valid host name"
                                       : "the null record (RFC 7505) says that there is no host";
    return found;
}

static struct exchangers implicit(struct arena *arena, const char *host)
{
    struct exchangers found = {.status = DNS_FOUND, .implicit = true};
    found.hosts = arena_alloc(arena, sizeof *found.hosts);
    if (found.hosts && exchanger_is_host(host))
        found.hosts[found.count++].host = arena_strdup(arena, host);
    else
        found.problem = "there is no record, and the domain is not a valid host name";
    return found;
}

struct exchangers exchangers_find(struct arena *arena, struct dns_session *dns, const char *domain,
                                  uint16_t type)
{
    const struct dns_answer *answer = dns_wait(dns, domain, type);
    struct exchangers found = {.status = answer->status,
                               .problem = arena_strdup(arena, answer->problem)};
    if (answer->status == DNS_FOUND)
        found = from_records(arena, answer);
    else if (answer->status == DNS_NO_DATA && type == DNS_MX)
        found = implicit(arena, answer->canonical_name ? answer->canonical_name : domain);
    found.secure = answer->secure;
    if (arena->failed)
        return (struct exchangers){.status = DNS_TROUBLE, .problem = "out of memory"};
    return found;
}

static void add_addresses(struct exchanger_addresses *found, const struct dns_answer *answer)
{
    found->trouble |= answer->status == DNS_TROUBLE;
    for (size_t i = 0; i < answer->count && i < EXCHANGER_ADDRESSES_MAX; i++)
        if (dns_record_ip(answer->records[i], &found->items[found->count]))
            found->count++;
}

struct exchanger_addresses exchanger_resolve(struct dns_resolver *resolver, const char *host,
                                             int64_t limit_ms)
{
    struct exchanger_addresses found = {0};
    struct arena arena = {0};
    struct dns_session *dns = dns_session_start(resolver, &arena);
    dns_session_limit(dns, limit_ms);
    dns_start(dns, host, DNS_A);
    add_addresses(&found, dns_wait(dns, host, DNS_AAAA));
    add_addresses(&found, dns_wait(dns, host, DNS_A));
    dns_session_end(dns);
    arena_free(&arena);
    return found;
}
