#include "cli/opendkim/hosts.h"

#include "cli/opendkim/dataset.h"
#include "util/ip.h"

#include <stdio.h>

struct hosts {
    struct arena *arena;
    struct ip_network *exceptions;
    size_t exception_count;
    struct strings *networks;
};

/* Also "192.0.2.*" and "192.0.*", which are patterns in a refile: set. */
static bool parse_network(const char *text, bool patterns, struct ip_network *network)
{
    static const char *const endings[] = {"0.0.0.0/0", "0.0.0/8", "0.0/16", "0/24"};
    struct error error;
    char whole[32];
    size_t fixed = strspn(text, "0123456789.");
    size_t dots = 0;
    for (size_t i = 0; i < fixed; i++)
        dots += text[i] == '.';
    if (patterns && text[fixed] == '*' && !text[fixed + strspn(text + fixed, "*.")] && fixed < 16 &&
        dots < ARRAY_LEN(endings) && (!fixed || text[fixed - 1] == '.')) {
        snprintf(whole, sizeof whole, "%.*s%s", (int)fixed, text, endings[dots]);
        text = whole;
    }
    return ip_network_parse(span_of(text), network, &error);
}

static void add_network(struct hosts *hosts, struct ip_network network)
{
    bool split = false;
    for (size_t i = 0; i < hosts->exception_count; i++) {
        const struct ip_network *exception = &hosts->exceptions[i];
        if (exception->prefix < network.prefix ||
            !ip_network_contains(&network, &exception->address))
            continue;
        if (exception->prefix == network.prefix)
            return;
        split = true;
    }
    if (split) {
        unsigned bit = network.prefix++;
        add_network(hosts, network);
        network.address.bytes[bit / 8] |= (uint8_t)(0x80U >> bit % 8);
        add_network(hosts, network);
        return;
    }
    char address[IP_TEXT_SIZE];
    ip_format(&network.address, address);
    strings_add_new(hosts->networks, hosts->arena,
                    network.prefix == ip_bits(&network.address)
                        ? arena_strdup(hosts->arena, address)
                        : arena_printf(hosts->arena, "%s/%u", address, network.prefix));
}

static void add_loopback(struct hosts *hosts)
{
    strings_add_new(hosts->networks, hosts->arena, "127.0.0.1");
    strings_add_new(hosts->networks, hosts->arena, "::1");
}

void import_hosts(struct import *import, struct strings *networks)
{
    struct hosts hosts = {.arena = import->arena, .networks = networks};
    struct dataset set;
    struct error error;
    struct ip_network network;
    if (!dataset_read(import, import_take(import, "InternalHosts"), &set))
        add_loopback(&hosts);
    hosts.exceptions = arena_array(import->arena, set.count, sizeof *hosts.exceptions);
    for (size_t i = 0; hosts.exceptions && i < set.count; i++)
        if (set.items[i].key[0] == '!' &&
            parse_network(set.items[i].key + 1, set.patterns, &network))
            hosts.exceptions[hosts.exception_count++] = network;

    for (size_t i = 0; i < set.count; i++) {
        const struct dataset_item *item = &set.items[i];
        bool exception = item->key[0] == '!';
        if (parse_network(item->key + exception, set.patterns, &network)) {
            if (!exception)
                add_network(&hosts, network);
        } else if (span_is_nocase(span_of(item->key), "localhost")) {
            add_loopback(&hosts);
        } else if (exception) {
            import_note(import, NOTE_NOT_CARRIED,
                        "%s: the exception %s is no address or network; make sure that "
                        "internal_hosts leaves it out",
                        item->origin, item->key);
        } else if (strchr(item->key, '/') &&
                   !ip_network_parse(span_of(item->key), &network, &error)) {
            import_note(import, NOTE_NOT_CARRIED, "%s: %s", item->origin, error.text);
        } else {
            import_note(import, NOTE_LOST_KEY,
                        "%s: the client %s no longer gets any key, because host names do not "
                        "count; add its addresses to internal_hosts",
                        item->origin, item->key);
        }
    }
}

static void add_service(struct import *import, struct strings *services, const char *origin,
                        struct span name)
{
    const char *text = arena_copy(import->arena, name);
    if (!text || strings_contain(services, text))
        return;
    if (!name.len || strchr(text, '*')) {
        import_note(import, NOTE_LOST_KEY,
                    "%s: this fits any service's name; list those meant in internal_services",
                    origin);
        return;
    }
    strings_add(services, import->arena, text);
    import_note(import, NOTE_TO_DO,
                "%s: every client of the MTA service %s gets every key; if mail from outside can "
                "come that way, take it out of internal_services, since logins do not need it",
                origin, text);
}

static void add_macro(struct import *import, struct strings *services,
                      const struct dataset_item *item)
{
    const char *start = item->key + (item->key[0] == '{');
    struct span name = {start, strcspn(start, "}")};
    struct span values = span_of(item->value);
    struct span value;
    if (span_is(name, "daemon_name")) {
        do {
            span_cut(&values, '|', &value);
            add_service(import, services, item->origin, value);
        } while (values.len);
    } else if (!span_is(name, "auth_type") && !span_is(name, "auth_authen")) {
        import_note(import, NOTE_LOST_KEY,
                    "%s: clients that only the macro %s let in no longer get any key, because no "
                    "macro counts but the login and daemon_name; list them in internal_hosts",
                    item->origin, item->key);
    }
}

void import_services(struct import *import, struct strings *services)
{
    struct dataset set;
    dataset_read(import, import_take(import, "MTA"), &set);
    for (size_t i = 0; i < set.count; i++)
        add_service(import, services, set.items[i].origin, span_of(set.items[i].key));
    dataset_read(import, import_take(import, "MacroList"), &set);
    for (size_t i = 0; i < set.count; i++)
        add_macro(import, services, &set.items[i]);
}
