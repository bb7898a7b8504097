/* One text, read as the output of postconf and postconf -M, as a list, and as a sendmail.cf. */
#include "cli/check/sendmail_cf.h"
#include "cli/postfix/layout.h"
#include "cli/postfix/networks.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = {(const char *)data, size};
    struct arena arena = {0};
    struct postconf postconf = {.arena = &arena};
    struct ip_network loopback = {{4, {127}}, 8};
    postconf.written = postconf.expanded = postconf_parse_main(&arena, input);
    postconf_parse_master(&postconf, input);
    postfix_filter_users(&postconf);
    postfix_waiting_action(&postconf);
    for (size_t i = 0; i < postconf.service_count; i++) {
        const struct postfix_service *service = &postconf.services[i];
        if (postfix_is_return_port(&postconf, service) && postfix_has_filter(&postconf, service))
            abort();
        postconf_split_group(&arena, postconf_value(&postconf, service, "smtpd_milters"));
        postfix_networks_without(&arena, postconf_value(&postconf, service, "mynetworks"),
                                 &(struct networks){&loopback, 1});
    }

    struct sendmail_cf cf = sendmail_cf_parse(&arena, input);
    struct strings filters = sendmail_cf_lines(&cf, "X");
    sendmail_cf_split(&arena, sendmail_cf_option(&cf, "InputMailFilters", ""), ',');
    for (size_t i = 0; i < filters.count; i++)
        sendmail_cf_field(&arena, filters.items[i], 'S');
    arena_free(&arena);
    return 0;
}
