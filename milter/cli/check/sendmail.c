#include "cli/check/sendmail.h"

#include "cli/setup/socket.h"

#include <stdlib.h>

enum {
    LONGEST_LINE = 2040
};

struct review {
    struct findings *findings;
    struct arena *arena;
    const struct config *config;
    const struct sendmail_cf *cf;
    const char *filter; /* relayflowd's name there */
};

static const char *name_of(struct arena *arena, const char *definition)
{
    const char *name = arena_copy(arena, (struct span){definition, strcspn(definition, ", \t")});
    return name ? name : "";
}

static const char *find_filter(const struct review *review)
{
    struct strings filters = sendmail_cf_lines(review->cf, "X");
    for (size_t i = 0; i < filters.count; i++) {
        const char *address = sendmail_cf_field(review->arena, filters.items[i], 'S');
        struct endpoint named;
        struct error error;
        if (address && endpoint_parse(address, NULL, &named, &error) &&
            socket_is_same(&review->config->socket, &named))
            return filters.items[i];
    }
    return NULL;
}

static void check_flags(const struct review *review, const char *definition)
{
    const char *flags = sendmail_cf_field(review->arena, definition, 'F');
    if (flags && strchr(flags, 'R'))
        findings_add(review->findings, FOUND_MISMATCH,
                     "Sendmail: the filter %s has F=R: mail is refused for good while relayflowd "
                     "is down; fix: write F=T",
                     review->filter);
    else if (!flags || !strpbrk(flags, "T4"))
        findings_add(review->findings, FOUND_WARNING,
                     "Sendmail: the filter %s has no F=T: mail leaves unsigned while relayflowd is "
                     "down; fix: add F=T",
                     review->filter);
}

static void check_list(const struct review *review, struct strings filters, const char *setting)
{
    if (!strings_contain(&filters, review->filter))
        findings_add(review->findings, FOUND_WARNING,
                     "Sendmail: %s lacks %s, so mail leaves unsigned; fix: add it at the end",
                     setting, review->filter);
    else if (!span_is_nocase(span_of(filters.items[filters.count - 1]), review->filter))
        findings_add(review->findings, FOUND_WARNING,
                     "Sendmail: %s runs %s after %s; if it edits the body or a signed field, the "
                     "signature breaks; fix: put %s last",
                     setting, filters.items[filters.count - 1], review->filter, review->filter);
}

static void check_port_name(const struct review *review, const char *name, struct span address)
{
    struct ip ip;
    bool loopback =
        span_is(address, "localhost") || (ip_parse(address, &ip) && ip_is_loopback(&ip));
    if (strings_contain(&review->config->pickup_services, name))
        findings_add(review->findings, FOUND_MISMATCH,
                     "Sendmail: the port %s is in pickup_services, so its clients can pass for a "
                     "Unix user; fix: take it out",
                     name);
    if (strings_contain(&review->config->list_services, name) && !loopback)
        findings_add(review->findings, FOUND_WARNING,
                     "Sendmail: outsiders may reach the port %s of list_services, and pass for a "
                     "list; fix: give it Addr=127.0.0.1",
                     name);
}

static void check_ports(const struct review *review)
{
    struct arena *arena = review->arena;
    struct strings ports = sendmail_cf_options(review->cf, "DaemonPortOptions");
    bool common_list_used = !ports.count;
    for (size_t i = 0; i < ports.count; i++) {
        const char *name = sendmail_cf_field(arena, ports.items[i], 'N');
        const char *filters = sendmail_cf_field(arena, ports.items[i], 'I');
        const char *setting = arena_printf(arena, "InputMailFilters in the DAEMON_OPTIONS of %s",
                                           name ? name : ports.items[i]);
        common_list_used |= !filters;
        if (filters && setting)
            check_list(review, sendmail_cf_split(arena, filters, ';'), setting);
        check_port_name(review, name, span_of(sendmail_cf_field(arena, ports.items[i], 'A')));
    }
    if (common_list_used)
        check_list(
            review,
            sendmail_cf_split(arena, sendmail_cf_option(review->cf, "InputMailFilters", ""), ','),
            "confINPUT_MAIL_FILTERS");
}

static void tell_change(const struct review *review, const char *change, const char *fix)
{
    findings_add(review->findings, FOUND_WARNING,
                 "Sendmail: it %s after signing, which breaks the signature; fix: %s", change, fix);
}

static void check_options(const struct review *review)
{
    const struct sendmail_cf *cf = review->cf;
    const char *no_recipient = sendmail_cf_option(cf, "NoRecipientAction", "none");
    const char *cnames = sendmail_cf_option(cf, "DontExpandCnames", "false");
    struct strings masquerade = sendmail_cf_lines(cf, "DM");
    if (span_starts_nocase(span_of(no_recipient), "add-to") &&
        strings_contain(&review->config->sign.oversign, "to"))
        tell_change(review, "adds a missing To field", "define(`confNO_RCPT_ACTION', `none')");
    if (sendmail_cf_option(cf, "MustQuoteChars", ".'")[0])
        tell_change(review, "puts quotes around some display names",
                    "define(`confMUST_QUOTE_CHARS', `')");
    if (cnames[0] && !strchr("tTyY", cnames[0]))
        tell_change(review, "follows CNAMEs in address fields",
                    "define(`confDONT_EXPAND_CNAMES', `True')");
    if (strtol(sendmail_cf_option(cf, "MaxMimeHeaderLength", "2048"), NULL, 10) != 0)
        tell_change(review, "repairs MIME", "define(`confMAX_MIME_HEADER_LENGTH', `0/0')");
    if (masquerade.count && masquerade.items[masquerade.count - 1][0])
        tell_change(review, "masquerades addresses", "move MASQUERADE_AS to submit.mc");
    if (sendmail_cf_lines(cf, "Kgenerics ").count)
        tell_change(review, "rewrites senders", "move FEATURE(`genericstable') to submit.mc");
}

static void check_mailers(const struct review *review)
{
    struct strings mailers = sendmail_cf_lines(review->cf, "M");
    bool encodes = false, folds = false;
    for (size_t i = 0; i < mailers.count; i++) {
        struct span name = span_of(name_of(review->arena, mailers.items[i]));
        const char *flags = sendmail_cf_field(review->arena, mailers.items[i], 'F');
        const char *limit = sendmail_cf_field(review->arena, mailers.items[i], 'L');
        if (!span_is(name, "smtp") && !span_is(name, "esmtp"))
            continue;
        encodes |= !flags || !strchr(flags, '8');
        folds |= limit && strtol(limit, NULL, 10) < LONGEST_LINE;
    }
    if (encodes)
        tell_change(review, "may re-encode 8-bit bodies",
                    "MODIFY_MAILER_FLAGS(`SMTP', `+8') MODIFY_MAILER_FLAGS(`ESMTP', `+8')");
    if (folds)
        tell_change(review, "folds long lines", "define(`SMTP_MAILER_LL', `2040')");
}

static void check_own_settings(const struct review *review)
{
    const struct config *config = review->config;
    const struct ip loopback = {4, {127, 0, 0, 1}};
    if (!network_index_match(&config->internal_index, &loopback))
        findings_add(review->findings, FOUND_WARNING,
                     "Sendmail: mail from sendmail(1) comes from 127.0.0.1, which internal_hosts "
                     "lacks, so it leaves unsigned; fix: add that address");
    if (config->pickup_services.count)
        findings_add(review->findings, FOUND_WARNING,
                     "Sendmail: it cannot tell which Unix user sent a message, so all get the "
                     "local flow and its keys; fix: remove pickup_services and key_access.local, "
                     "and have each site log in");
    if (config->key_access.logins == LOGINS_SENDER)
        findings_add(review->findings, FOUND_WARNING,
                     "Sendmail: key_access.logins is \"sender\", so any login gets any key unless "
                     "a rule of yours ties the sender to the login; fix: set it to \"owner\"");
}

bool check_sendmail(struct findings *findings, const struct config *config,
                    const struct sendmail_cf *cf)
{
    struct review review = {findings, findings->arena, config, cf, NULL};
    const char *definition = find_filter(&review);
    if (!definition)
        return false;
    review.filter = name_of(review.arena, definition);
    check_flags(&review, definition);
    check_ports(&review);
    check_options(&review);
    check_mailers(&review);
    check_own_settings(&review);
    return true;
}
