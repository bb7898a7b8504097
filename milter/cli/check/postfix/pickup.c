/* Whether the Unix user behind sendmail(1) reaches relayflowd, and nobody can write it for
 * themselves. */
#include "cli/check/postfix/milters.h"
#include "cli/check/postfix/tables.h"
#include "util/user.h"

#define DAEMON_NAME "milter_macro_daemon_name"
#define INIT_LINES "fix: paste the master.cf lines that `relayflow init` prints"

static bool is_pickup_name(const struct review *review, const struct postfix_service *service)
{
    return service && strings_contain(&review->config->pickup_services,
                                      review_value(review, service, DAEMON_NAME));
}

static void check_other_service(const struct review *review, const struct postfix_service *service)
{
    const struct postfix_service *cleanup = postfix_cleanup_of(review->postconf, service);
    bool bounce = strcmp(service->command, "bounce") == 0;
    bool named = strcmp(service->command, "smtpd") == 0 && is_pickup_name(review, service);
    if ((!bounce && !service_takes_mail(service)) || (!named && !is_pickup_name(review, cleanup)))
        return;
    review_tell(review, FOUND_MISMATCH,
                "%s reaches the name %s of pickup_services, so %s; fix: set " DAEMON_NAME " to it "
                "only on a cleanup service that pickup alone uses",
                bounce ? "the bounce service" : review_service(review, service),
                review_value(review, named ? service : cleanup, DAEMON_NAME),
                bounce ? "bounces name no user and are deferred"
                       : "its clients can pass for a Unix user");
}

static void check_rules(const struct review *review, const struct postfix_service *cleanup)
{
    static const char *const inner[] = {"nested_header_checks", "mime_header_checks"};
    const char *received = arena_printf(
        review->arena, "Received: by %s (%s, from userid 4321)\n\tid 1A2B3C; Tue, 2 Jan 2024",
        review_value(review, NULL, "myhostname"), review_value(review, NULL, "mail_name"));
    const char *action = tables_action(review, cleanup, "header_checks", received);
    if (!span_is_nocase(span_of(action), "PREPEND X-Relayflow-User: 4321")) {
        review_tell(review, FOUND_MISMATCH,
                    "the header_checks of %s add no X-Relayflow-User (%s), so mail from "
                    "sendmail(1) is deferred unless it forges one; " INIT_LINES
                    ", with its table first",
                    review_service(review, cleanup), action[0] ? action : "no rule matches");
        return;
    }
    for (size_t i = 0; i < ARRAY_LEN(inner); i++)
        if (strcasestr(tables_action(review, cleanup, inner[i], received), "X-Relayflow-User"))
            review_tell(
                review, FOUND_WARNING,
                "%s adds X-Relayflow-User inside attachments, which breaks their "
                "signatures; fix: %s",
                inner[i],
                review_override(review, cleanup, inner[i], review_value(review, NULL, inner[i])));
}

static void check_pickup(const struct review *review, const struct postfix_service *pickup)
{
    const char *options = "receive_override_options";
    const struct postfix_service *cleanup = postfix_cleanup_of(review->postconf, pickup);
    if (!is_pickup_name(review, cleanup)) {
        review_tell(review, FOUND_MISMATCH,
                    "the cleanup service of %s has no " DAEMON_NAME " from pickup_services, so "
                    "every site sends as the local flow, with its keys; " INIT_LINES,
                    review_service(review, pickup));
        return;
    }
    if (review_lists(review, pickup, options, "no_header_body_checks"))
        review_tell(review, FOUND_MISMATCH,
                    "%s has no_header_body_checks, so a site can write its own X-Relayflow-User; "
                    "fix: %s",
                    review_setting(review, pickup, options),
                    review_fix_without(review, pickup, options, "no_header_body_checks"));
    check_rules(review, cleanup);
}

static void check_filter_users(const struct review *review)
{
    struct strings names = postfix_filter_users(review->postconf);
    struct unix_user user;
    for (size_t i = 0; i < names.count; i++)
        if (user_identify(review->arena, names.items[i], &user) &&
            !customers_trust_user(&review->config->customers, &user))
            review_tell(review, FOUND_WARNING,
                        "a content_filter returns mail as the user %s, so all mail counts against "
                        "that user's limit, and loses its results; fix: add it to trusted_users",
                        names.items[i]);
}

void review_pickup(const struct review *review)
{
    const struct postconf *postconf = review->postconf;
    const struct config *config = review->config;
    if (!config->pickup_services.count) {
        if (config->key_access.local == LOCAL_ANY && config->customers.count > 1)
            findings_add(
                review->findings, FOUND_WARNING,
                "key_access.local is \"any\", so each user of this machine can sign as any "
                "customer; fix: set pickup_services = [ \"PICKUP\" ], and paste the "
                "lines that `relayflow init` then prints");
        return;
    }
    for (size_t i = 0; i < postconf->service_count; i++)
        if (strcmp(postconf->services[i].command, "pickup") == 0)
            check_pickup(review, &postconf->services[i]);
        else
            check_other_service(review, &postconf->services[i]);
    check_filter_users(review);
}
