#include "cli/postfix/networks.h"

#include "cli/postfix/postconf.h"

#include <ifaddrs.h>

static void add(struct networks *list, struct arena *arena, struct ip_network network)
{
    struct ip_network *grown = arena_grow(arena, list->items, list->count, sizeof *grown);
    if (!grown)
        return;
    list->items = grown;
    grown[list->count++] = network;
}

struct networks machine_networks(struct arena *arena)
{
    struct networks own = {0};
    struct ifaddrs *interfaces;
    add(&own, arena, (struct ip_network){{4, {127}}, 8});
    add(&own, arena, (struct ip_network){{6, {[15] = 1}}, 128});
    if (getifaddrs(&interfaces) != 0)
        return own;
    for (const struct ifaddrs *each = interfaces; each; each = each->ifa_next) {
        struct ip ip = ip_from_sockaddr(each->ifa_addr);
        if (ip.version && !ip_is_loopback(&ip))
            add(&own, arena, ip_network_of(&ip, ip_bits(&ip)));
    }
    freeifaddrs(interfaces);
    return own;
}

bool network_is_within(const struct ip_network *inner, const struct ip_network *outer)
{
    return inner->prefix >= outer->prefix && ip_network_contains(outer, &inner->address);
}

const struct ip_network *networks_overlap(const struct networks *list,
                                          const struct ip_network *network)
{
    for (size_t i = 0; i < list->count; i++)
        if (network_is_within(&list->items[i], network) ||
            network_is_within(network, &list->items[i]))
            return &list->items[i];
    return NULL;
}

static const char *exclusion(struct arena *arena, const struct ip_network *network)
{
    char text[IP_TEXT_SIZE];
    ip_format(&network->address, text);
    return network->address.version == 6 ? arena_printf(arena, "![%s]/%u", text, network->prefix)
                                         : arena_printf(arena, "!%s/%u", text, network->prefix);
}

const char *postfix_networks_without(struct arena *arena, const char *list,
                                     const struct networks *machine)
{
    struct strings items = postconf_split(arena, list);
    struct strings kept = {0};
    bool *excluded = arena_array(arena, machine->count, sizeof *excluded);
    bool changed = false;
    for (size_t i = 0; excluded && i < items.count; i++) {
        bool negated = items.items[i][0] == '!';
        struct ip_network network;
        struct error error;
        bool literal = ip_network_parse(span_of(items.items[i] + negated), &network, &error);
        const struct ip_network *own = literal ? networks_overlap(machine, &network) : NULL;
        if (!negated && own && network_is_within(&network, own)) {
            changed |= !excluded[own - machine->items];
            continue;
        }
        /* The first match decides, so an exclusion goes ahead of the item. */
        for (size_t k = 0; k < machine->count; k++) {
            bool covered = literal ? network_is_within(&machine->items[k], &network) : !negated;
            if (covered && !negated && !excluded[k])
                changed |= strings_add(&kept, arena, exclusion(arena, &machine->items[k]));
            excluded[k] |= covered;
        }
        strings_add(&kept, arena, items.items[i]);
    }
    return changed ? postconf_join(arena, &kept) : NULL;
}
