#include "engine/entry_hop.h"

struct entry_hop entry_hop_find(const struct config *config, const struct headers *fields,
                                bool on_this_machine)
{
    for (const struct header *field = NULL; (field = headers_find(fields, "Received", field));) {
        struct received hop = received_parse(field->value);
        if (hop.hides_sender)
            return (struct entry_hop){field, .outside = true};
        if (!hop.client.version)
            continue;
        bool customer = customer_of_client(&config->customers, &hop.client);
        /* Another of our machines may have private clients of which we were never told. */
        bool ours = network_index_match(&config->internal_index, &hop.client) ||
                    (!on_this_machine && ip_is_private(&hop.client));
        if (customer || hop.login || !ours)
            return (struct entry_hop){field, hop, hop.anonymous && !customer};
        on_this_machine &= ip_is_loopback(&hop.client);
    }
    return (struct entry_hop){0};
}

bool entry_hop_is_below(const struct entry_hop *entry, const struct headers *fields,
                        const struct header *field)
{
    /* Where loopback is not in internal_hosts, LMTP and a filter's return port pass for the entry.
     */
    for (const struct header *above = entry->field; above && above < field;
         above = headers_find(fields, "Received", above)) {
        struct received hop = received_parse(above->value);
        if (hop.login || hop.hides_sender || (hop.client.version && !ip_is_loopback(&hop.client)) ||
            !entry->outside)
            return false;
    }
    return true;
}
