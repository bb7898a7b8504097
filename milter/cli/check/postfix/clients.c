/* Whom Postfix lets relay without a login, and whether relayflowd agrees. */
#include "cli/check/postfix/milters.h"
#include "cli/postfix/networks.h"

#include <sys/stat.h>

static bool permits_mynetworks(const struct review *review, const struct postfix_service *smtpd)
{
    const char *relay = "smtpd_relay_restrictions";
    return review_lists(review, smtpd,
                        review_value(review, smtpd, relay)[0] ? relay
                                                              : "smtpd_recipient_restrictions",
                        "permit_mynetworks");
}

static bool has_flow(const struct config *config, const struct ip_network *network)
{
    for (size_t i = 0; i < config->customers.count; i++)
        if (networks_overlap(&config->customers.items[i]->networks, network))
            return true;
    return networks_overlap(&config->internal_hosts, network);
}

static void check_networks(const struct review *review, const struct postfix_service *smtpd,
                           const struct networks *machine)
{
    struct strings items = postconf_list(review->postconf, smtpd, "mynetworks");
    for (size_t i = 0; i < items.count; i++) {
        struct ip_network network;
        struct error error;
        if (!ip_network_parse(span_of(items.items[i]), &network, &error) ||
            has_flow(review->config, &network))
            continue;
        /* Postfix lists the machine's other addresses by itself, and programs seldom use them. */
        const struct ip_network *own = networks_overlap(machine, &network);
        if (own && network_is_within(&network, own) &&
            (review->config->pickup_services.count || !ip_is_loopback(&network.address) ||
             network.address.version == 6))
            continue;
        review_tell(review, FOUND_WARNING,
                    "%s lets %s relay, whose mail has no flow and leaves unsigned; fix: add it to "
                    "a customer's networks, or to internal_hosts",
                    review_setting(review, smtpd, "mynetworks"), items.items[i]);
    }
}

/* The setting's list without this machine, or NULL if that is what it is. */
static const char *without_machine(const struct review *review, const struct postfix_service *smtpd,
                                   const char *name, const struct networks *machine)
{
    return postfix_networks_without(review->arena, review_value(review, smtpd, name), machine);
}

/* A port for a filter or a list manager, which must be let in. */
static void check_inner_port(const struct review *review, const struct postfix_service *port,
                             const struct networks *machine)
{
    if (postfix_is_loopback_port(port) && permits_mynetworks(review, port) &&
        !without_machine(review, port, "mynetworks", machine))
        review_tell(review, FOUND_MISMATCH,
                    "%s relays only for mynetworks, which lacks loopback, so the mail handed to it "
                    "is refused; fix: %s",
                    review_service(review, port),
                    review_override(review, port, "mynetworks", POSTFIX_LOOPBACK));
    if (review_is_for_lists(review, port) && strcmp(port->type, "unix") != 0 &&
        !postfix_is_loopback_port(port))
        review_tell(review, FOUND_WARNING,
                    "outsiders may reach %s, which is in list_services, and pass for a list; fix: "
                    "give that name only to a port on 127.0.0.1",
                    review_service(review, port));
    if (review->config->pickup_services.count && strcmp(port->type, "inet") == 0)
        review_tell(review, FOUND_WARNING,
                    "any user of this machine can send through %s, outside its own flow; fix: have "
                    "the firewall admit only the user of the filter or list manager",
                    review_service(review, port));
}

static void check_second_pass(const struct review *review, const struct postfix_service *port)
{
    const struct ip loopback = {4, {127, 0, 0, 1}};
    if (postfix_is_loopback_port(port) && milters_of(review, port).run &&
        !network_index_match(&review->config->internal_index, &loopback))
        review_tell(review, FOUND_WARNING,
                    "%s runs relayflowd on the mail that a filter returns, which counts as outside "
                    "mail, since internal_hosts lacks 127.0.0.1; fix: %s",
                    review_service(review, port),
                    review_override(review, port, "smtpd_milters", ""));
}

static void check_loopback(const struct review *review, const struct postfix_service *smtpd,
                           const struct networks *machine)
{
    const char *xclient = "smtpd_authorized_xclient_hosts";
    const char *rest = without_machine(review, smtpd, "mynetworks", machine);
    if (rest && permits_mynetworks(review, smtpd))
        review_tell(review, FOUND_WARNING,
                    "%s has this machine, so a site can get round its flow and limit by SMTP to "
                    "loopback; fix: %s",
                    review_setting(review, smtpd, "mynetworks"),
                    review_fix(review, smtpd, "mynetworks", rest));
    rest = without_machine(review, smtpd, xclient, machine);
    if (rest)
        review_tell(
            review, FOUND_WARNING, "%s has this machine, so a site can claim any login; fix: %s",
            review_setting(review, smtpd, xclient), review_fix(review, smtpd, xclient, rest));
}

static void check_trusted(const struct review *review, const struct networks *trusted,
                          const struct networks *machine, const char *setting)
{
    char text[IP_NETWORK_TEXT_SIZE];
    for (size_t i = 0; i < trusted->count; i++) {
        if (!networks_overlap(machine, &trusted->items[i]))
            continue;
        findings_add(review->findings, FOUND_WARNING,
                     "%s has %s, so a site can take another flow and its keys by SMTP to loopback "
                     "or this machine's address; fix: leave this machine out of it",
                     setting, ip_network_format(&trusted->items[i], text));
        return;
    }
}

static void check_own_settings(const struct review *review, const struct networks *machine)
{
    const struct config *config = review->config;
    check_trusted(review, &config->internal_hosts, machine, "internal_hosts");
    for (size_t i = 0; i < config->customers.count; i++) {
        const struct customer *customer = config->customers.items[i];
        const char *setting = arena_printf(review->arena, "%s: networks", customer->origin);
        if (setting)
            check_trusted(review, &customer->networks, machine, setting);
    }
    if (config->socket.family != AF_UNIX || config->socket_mode & S_IWOTH)
        findings_add(review->findings, FOUND_WARNING,
                     "socket: any user of this machine can connect, and have mail signed as any "
                     "customer; fix: use a unix socket, with socket_mode = \"0660\"");
}

void review_clients(const struct review *review)
{
    const struct config *config = review->config;
    struct networks machine = machine_networks(review->arena);
    for (const struct postfix_service *smtpd = NULL;
         (smtpd = postfix_next(review->postconf, "smtpd", smtpd));) {
        if (postfix_is_return_port(review->postconf, smtpd) || review_is_for_lists(review, smtpd)) {
            check_inner_port(review, smtpd, &machine);
            if (!review_is_for_lists(review, smtpd))
                check_second_pass(review, smtpd);
            continue;
        }
        if (permits_mynetworks(review, smtpd))
            check_networks(review, smtpd, &machine);
        if (config->pickup_services.count)
            check_loopback(review, smtpd, &machine);
    }
    if (config->pickup_services.count)
        check_own_settings(review, &machine);
}
