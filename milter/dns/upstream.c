#include "dns/upstream.h"

#include "dns/master.h"
#include "util/file.h"
#include "util/ip.h"

#include <errno.h>
#include <pthread.h>
#include <resolv.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unbound.h>
#include <unistd.h>

enum {
    FILE_MAX = 1024 * 1024,
    PATIENCE_MIN_MS = 100,
    PATIENCE_MAX_MS = 10000 /* from 12 seconds on, libunbound takes a server for dead */
};

/* libunbound keeps its parser's state, its log and some options in global variables. */
static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;

static const char *const options[][2] = {
    {"do-not-query-localhost:", "no"},
    {"outbound-msg-retry:", "1"},
    {"infra-host-ttl:", "-1"},
    /* with 0, timeouts still double within one second */ {"infra-keep-probing:", "yes"},
    {"outgoing-port-avoid:", "0-32767"},
    {"rrset-roundrobin:", "no"},
    {"trust-anchor-signaling:", "no"},
    {"aggressive-nsec:", "no"},
    {"val-bogus-ttl:", "1"},
    {"msg-cache-size:", "16k"},
    {"rrset-cache-size:", "64k"},
    {"neg-cache-size:", "16k"},
    {"key-cache-size:", "512k"},
    {"unblock-lan-zones:", "yes"},
    {"insecure-lan-zones:", "yes"},
};

/* libunbound would answer for these itself. What they mean is for the operator's server to say. */
static const char *const built_in_zones[] = {
    "test.",
    "invalid.",
    "home.arpa.",
    "127.in-addr.arpa.",
    "1.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.ip6.arpa.",
};

static bool set_option(struct ub_ctx *context, const char *name, const char *value)
{
    return ub_ctx_set_option(context, name, value) == 0;
}

static bool set_number(struct ub_ctx *context, const char *name, int64_t value)
{
    char text[24];

    snprintf(text, sizeof text, "%lld", (long long)value);
    return set_option(context, name, text);
}

/* forward-no-cache can only be set from a file. Where /proc is hidden we do without it, and a name
 * that failed then stays failed for five seconds. */
static bool set_server(struct ub_ctx *context, const char *server)
{
    int fd = memfd_create("unbound.conf", MFD_CLOEXEC);
    char path[40];
    bool ok;

    if (fd < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOMEM))
        return false;
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    if (access(path, R_OK) == 0)
        ok = dprintf(fd, "forward-zone:\nname: .\nforward-no-cache: yes\nforward-addr: %s\n",
                     server) > 0 &&
             ub_ctx_config(context, path) == 0;
    else
        ok = ub_ctx_set_fwd(context, server) == 0;
    if (fd >= 0)
        close(fd);
    return ok;
}

static bool configure(struct ub_ctx *context, const struct dns_upstream *upstream,
                      const char *server, unsigned room)
{
    bool ok = ub_ctx_debugout(context, NULL) == 0 && set_server(context, server) &&
              set_option(context, strchr(server, ':') ? "do-ip4:" : "do-ip6:", "no") &&
              set_number(context, "outgoing-range:", room) &&
              set_number(context, "outgoing-num-tcp:", room / 16) &&
              set_number(context, "infra-cache-min-rtt:", upstream->patience_ms);

    for (size_t i = 0; ok && i < ARRAY_LEN(options); i++)
        ok = set_option(context, options[i][0], options[i][1]);
    for (size_t i = 0; ok && i < upstream->anchors.count; i++)
        ok = ub_ctx_add_ta(context, upstream->anchors.items[i]) == 0;
    if (upstream->anchors.count == 0)
        ok = ok && set_option(context, "module-config:", "iterator");

    /* The first of these calls also makes the library apply its settings and read the anchors. */
    for (size_t i = 0; ok && i < ARRAY_LEN(built_in_zones); i++)
        ok = ub_ctx_zone_remove(context, built_in_zones[i]) == 0;
    return ok;
}

struct ub_ctx *dns_upstream_open(const struct dns_upstream *upstream, size_t server, unsigned room,
                                 struct dns_loop *loop)
{
    pthread_mutex_lock(&library_lock);
    struct ub_ctx *context = ub_ctx_create_ub_event(&loop->base);
    if (context && !configure(context, upstream, upstream->servers.items[server], room)) {
        ub_ctx_delete(context);
        context = NULL;
    }
    pthread_mutex_unlock(&library_lock);
    return context;
}

void dns_upstream_close(struct ub_ctx *context)
{
    if (!context)
        return;
    pthread_mutex_lock(&library_lock);
    ub_ctx_delete(context);
    pthread_mutex_unlock(&library_lock);
}

static bool is_interface(struct span name)
{
    return span_is_word(name, ".-_") && name.len < 16;
}

/* False if the text is no ADDRESS[%INTERFACE][@PORT]. */
static bool add_server(struct dns_upstream *upstream, struct span text)
{
    struct span interface;
    struct span address;
    struct ip ip;
    uint64_t port = NS_DEFAULTPORT;
    char formatted[IP_TEXT_SIZE];

    if (span_cut(&text, '@', &interface) && (!span_to_number(text, UINT16_MAX, &port) || port == 0))
        return false;
    bool scoped = span_cut(&interface, '%', &address);
    if (!ip_parse(address, &ip) || (scoped && (ip.version != 6 || !is_interface(interface))))
        return false;
    strings_add(&upstream->servers, &upstream->arena,
                arena_printf(&upstream->arena, "%s%s%.*s@%u", ip_format(&ip, formatted),
                             scoped ? "%" : "", SPAN_ARG(interface), (unsigned)port));
    return true;
}

/* As resolv.conf(5) has it: odd lines are skipped, and without a server this machine is meant. */
static bool read_resolv_conf(struct dns_upstream *upstream, struct error *error)
{
    struct buf text = {0};
    bool missing = access(_PATH_RESCONF, F_OK) != 0 && errno == ENOENT;
    bool ok = missing || file_read(_PATH_RESCONF, FILE_MAX, &text, error);
    struct span rest = buf_span(&text);

    while (ok && rest.len > 0 && upstream->servers.count < MAXNS) {
        struct span line;
        span_cut(&rest, '\n', &line);
        if (!span_starts(line, "nameserver"))
            continue;
        struct span address = span_trim(span_skip(line, strlen("nameserver")));
        if (address.len > 0)
            add_server(upstream, (struct span){address.p, strcspn(address.p, " \t\r\n#;")});
    }
    if (upstream->servers.count == 0)
        add_server(upstream, span_of("127.0.0.1"));
    buf_free(&text);
    return ok;
}

static bool load_servers(struct dns_upstream *upstream, const struct strings *servers,
                         struct error *error)
{
    if (servers->count == 0)
        return read_resolv_conf(upstream, error);
    if (servers->count > DNS_SERVERS_MAX)
        return error_set(error, "%zu DNS servers are too many: list at most %d", servers->count,
                         DNS_SERVERS_MAX);
    for (size_t i = 0; i < servers->count; i++)
        if (!add_server(upstream, span_of(servers->items[i])))
            return error_set(error,
                             "\"%s\" is no DNS server: write an IP address, or ADDRESS@PORT as in "
                             "\"127.0.0.1@5353\"",
                             servers->items[i]);
    return true;
}

static bool add_anchor(void *arg, const struct dns_master_record *record, struct error *error)
{
    struct dns_upstream *upstream = arg;
    char owner[DNS_NAME_TEXT_SIZE];
    struct buf line = {0};

    if (!span_is_nocase(record->type, "DS") && !span_is_nocase(record->type, "DNSKEY"))
        return true;
    if (record->count < 4)
        return error_set(error, "the %.*s record is cut short", SPAN_ARG(record->type));
    buf_addf(&line, "%s. IN %.*s", dns_name_format(&record->owner, owner), SPAN_ARG(record->type));
    for (size_t i = 0; i < record->count; i++)
        buf_addf(&line, " %.*s", SPAN_ARG(record->fields[i]));
    return strings_add(&upstream->anchors, &upstream->arena, arena_take(&upstream->arena, &line)) ||
           error_set(error, "out of memory");
}

static bool load_anchors(struct dns_upstream *upstream, const char *path, struct error *error)
{
    struct buf text = {0};
    bool ok = file_read_text(path, FILE_MAX, &text, error) &&
              dns_master_read(buf_span(&text), path, add_anchor, upstream, error);

    buf_free(&text);
    if (!ok)
        return false;
    if (upstream->anchors.count == 0)
        return error_set(error,
                         "%s holds no DS or DNSKEY record. Debian's dns-root-data has the root's "
                         "in /usr/share/dns/root.key",
                         path);

    struct dns_loop loop;
    dns_loop_init(&loop);
    struct ub_ctx *trial = dns_upstream_open(upstream, 0, 1, &loop);
    dns_upstream_close(trial);
    dns_loop_free(&loop);
    return trial ||
           error_set(error, "%s: libunbound cannot read a DS or DNSKEY record in it", path);
}

bool dns_upstream_load(struct dns_upstream *upstream, const struct dns_settings *settings,
                       struct error *error)
{
    upstream->patience_ms = settings->timeout_ms < PATIENCE_MIN_MS   ? PATIENCE_MIN_MS
                            : settings->timeout_ms > PATIENCE_MAX_MS ? PATIENCE_MAX_MS
                                                                     : settings->timeout_ms;
    if (!load_servers(upstream, &settings->servers, error))
        return false;
    if (upstream->arena.failed)
        return error_set(error, "out of memory");
    return !settings->trust_anchor || load_anchors(upstream, settings->trust_anchor, error);
}

void dns_upstream_free(struct dns_upstream *upstream)
{
    arena_free(&upstream->arena);
}
