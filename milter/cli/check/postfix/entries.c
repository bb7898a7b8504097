/* Whether relayflowd sees all mail that enters Postfix, whole and last. */
#include "cli/check/postfix/milters.h"
#include "cli/check/postfix/tables.h"

static const char *mail_of(const struct postfix_service *service)
{
    return strcmp(service->command, "smtpd") == 0    ? "mail by SMTP"
           : strcmp(service->command, "pickup") == 0 ? "mail from sendmail(1)"
                                                     : "mail by QMQP";
}

static bool runs_after_filter(const struct review *review)
{
    const struct postconf *postconf = review->postconf;
    bool piped = postfix_filter_users(postconf).count;
    for (size_t i = 0; i < postconf->service_count; i++) {
        const struct postfix_service *service = &postconf->services[i];
        bool returns = postfix_is_return_port(postconf, service) ||
                       (piped && strcmp(service->command, "pickup") == 0);
        if (returns && milters_of(review, service).run)
            return true;
    }
    return false;
}

static void tell_absence(const struct review *review, const struct postfix_service *service,
                         const struct milters *milters)
{
    const char *effect = postfix_has_filter(review->postconf, service) && runs_after_filter(review)
                             ? "is seen only after the filter, too late to know its login or user"
                             : "leaves unsigned and unchecked";
    if (!milters->ours)
        review_tell(review, FOUND_WARNING, "%s lacks relayflowd, so %s %s; fix: %s",
                    review_setting(review, milters->caller, milters->setting), mail_of(service),
                    effect, milters_fix(review, milters, NULL));
    if (review_lists(review, service, "receive_override_options", "no_milters"))
        review_tell(review, FOUND_WARNING, "%s has no_milters, so %s %s; fix: %s",
                    review_setting(review, service, "receive_override_options"), mail_of(service),
                    effect,
                    review_fix_without(review, service, "receive_override_options", "no_milters"));
}

static void check_order(const struct review *review, const struct milters *milters)
{
    if (milters->following)
        review_tell(review, FOUND_WARNING,
                    "%s runs %s after relayflowd; if it edits the body or a signed field, the "
                    "signature breaks; fix: %s",
                    review_setting(review, milters->caller, milters->setting),
                    milters->others.items[milters->others.count - milters->following],
                    milters_fix(review, milters, milters->ours));
}

static void check_default_action(const struct review *review, const struct milters *milters)
{
    static const struct {
        const char *action;
        const char *effect;
        enum severity severity;
    } effects[] = {
        {"accept", "mail leaves unsigned while relayflowd is down", FOUND_WARNING},
        {"quarantine", "mail is held while relayflowd is down, and unsigned when released",
         FOUND_WARNING},
        {"reject", "mail is refused for good while relayflowd is down", FOUND_MISMATCH},
        {"tempfail", "a session that outlives a restart of relayflowd gets 451 until it ends",
         FOUND_WARNING},
        {"shutdown", "this version of Postfix may not know it", FOUND_WARNING},
    };
    const char *name = "milter_default_action";
    const char *wanted = postfix_waiting_action(review->postconf);
    const char *own = postconf_find(&milters->options, "default_action");
    const char *action = own ? own : review_value(review, milters->caller, name);
    const char *setting =
        own ? "default_action of relayflowd" : review_setting(review, milters->caller, name);
    /* The other milters may have a reason for theirs. */
    const char *fix = own || milters->others.count
                          ? milters_fix(review, milters,
                                        arena_printf(review->arena, "{%s,default_action=%s}",
                                                     milters->options.items[0], wanted))
                          : review_fix(review, milters->caller, name, wanted);
    for (size_t i = 0; i < ARRAY_LEN(effects); i++)
        if (span_is_nocase(span_of(action), effects[i].action) &&
            strcmp(effects[i].action, wanted) != 0)
            review_tell(review, effects[i].severity, "%s is %s: %s; fix: %s", setting, action,
                        effects[i].effect, fix);
}

static void check_protocol(const struct review *review, const struct milters *milters)
{
    const char *name = "milter_protocol";
    const char *version = review_value(review, milters->caller, name);
    if (version[0] >= '2' && version[0] < '6' && !postconf_find(&milters->options, "protocol"))
        review_tell(review, FOUND_WARNING,
                    "%s is %s, so relayflowd cannot ask for the login, or see header fields "
                    "exactly; fix: %s",
                    review_setting(review, milters->caller, name), version,
                    review_fix(review, milters->caller, name, "6"));
}

static void check_kept_results(const struct review *review, const struct postfix_service *smtpd)
{
    const struct config *config = review->config;
    if (!config->keep_results.count || postfix_is_return_port(review->postconf, smtpd) ||
        review_is_for_lists(review, smtpd))
        return;
    const char *forged = arena_printf(review->arena, "Authentication-Results: %s; %s=pass",
                                      config->authserv_id ? config->authserv_id : config->domain,
                                      config->keep_results.items[0]);
    struct span action = span_of(tables_action(review, postfix_cleanup_of(review->postconf, smtpd),
                                               "header_checks", forged));
    if (review_lists(review, smtpd, "receive_override_options", "no_header_body_checks") ||
        !(span_starts_nocase(action, "IGNORE") || span_starts_nocase(action, "STRIP")))
        review_tell(review, FOUND_WARNING,
                    "no header_checks remove forged Authentication-Results at %s, and keep_results "
                    "believes them; fix: install the examples forged-results.regexp and "
                    "spf-milter.master.cf",
                    review_service(review, smtpd));
}

static void check_smtpd(const struct review *review, const struct postfix_service *smtpd,
                        const struct milters *milters)
{
    if (review_value(review, smtpd, "smtpd_proxy_filter")[0])
        review_tell(
            review, FOUND_WARNING,
            "%s hides the message from milters, so logins lose their flow and key, and only "
            "Received fields tell outside mail from local; fix: "
            "run that filter as a content_filter, or as a milter ahead of relayflowd",
            review_setting(review, smtpd, "smtpd_proxy_filter"));
    if (review_value(review, smtpd, "smtpd_milter_maps")[0])
        review_tell(review, FOUND_WARNING,
                    "%s replaces the milters of some clients, whose mail is unsigned unless their "
                    "entry names relayflowd; fix: %s",
                    review_setting(review, smtpd, "smtpd_milter_maps"),
                    review_fix(review, smtpd, "smtpd_milter_maps", ""));
    if (milters->run)
        check_kept_results(review, smtpd);
}

void review_entries(const struct review *review)
{
    const struct postconf *postconf = review->postconf;
    for (size_t i = 0; i < postconf->service_count; i++) {
        const struct postfix_service *service = &postconf->services[i];
        if (!service_takes_mail(service))
            continue;
        struct milters milters = milters_of(review, service);
        if (milters.run) {
            milters_check_reach(review, &milters);
            check_order(review, &milters);
            check_default_action(review, &milters);
            check_protocol(review, &milters);
        } else if (review_is_for_lists(review, service) ||
                   !postfix_is_return_port(postconf, service)) {
            tell_absence(review, service, &milters);
        }
        if (milters.caller == service)
            check_smtpd(review, service, &milters);
    }
}
