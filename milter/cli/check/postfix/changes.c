/* What Postfix does to mail after relayflowd has signed it. */
#include "cli/check/postfix/milters.h"
#include "cli/check/postfix/tables.h"

static bool is_yes(const struct review *review, const struct postfix_service *service,
                   const char *name)
{
    return review_lists(review, service, name, "yes");
}

static void tell_change(const struct review *review, const struct postfix_service *smtp,
                        const char *name, const char *effect, const char *value)
{
    review_tell(review, FOUND_WARNING, "%s %s after signing, which breaks the signature; fix: %s",
                review_setting(review, smtp, name), effect, review_fix(review, smtp, name, value));
}

static void check_header_rules(const struct review *review, const struct postfix_service *smtp,
                               const char *name)
{
    const struct strings *fields = &review->config->sign.headers;
    for (size_t i = 0; i < fields->count; i++) {
        if (!tables_mention(review, smtp, name,
                            arena_printf(review->arena, "^%s", fields->items[i])))
            continue;
        review_tell(review, FOUND_WARNING,
                    "%s may edit the field %s after signing, which breaks the signature; fix: move "
                    "such rules to header_checks",
                    review_setting(review, smtp, name), fields->items[i]);
        return;
    }
}

static void check_delivery(const struct review *review, const struct postfix_service *smtp)
{
    static const char *const body_rules[] = {"smtp_body_checks", "smtp_nested_header_checks"};
    if (strcmp(review_value(review, smtp, "smtp_line_length_limit"), "0") != 0)
        tell_change(review, smtp, "smtp_line_length_limit", "folds long lines", "0");
    if (!is_yes(review, smtp, "disable_mime_output_conversion") &&
        !is_yes(review, NULL, "force_mime_input_conversion"))
        tell_change(review, smtp, "disable_mime_output_conversion",
                    "is off, so 8-bit bodies may be re-encoded", "yes");
    if (review_value(review, smtp, "smtp_generic_maps")[0])
        review_tell(review, FOUND_WARNING,
                    "%s rewrites addresses in the header after signing, which breaks the "
                    "signature; fix: move the table to canonical_maps, which acts before milters",
                    review_setting(review, smtp, "smtp_generic_maps"));
    check_header_rules(review, smtp, "smtp_header_checks");
    check_header_rules(review, smtp, "smtp_mime_header_checks");
    for (size_t i = 0; i < ARRAY_LEN(body_rules); i++)
        if (review_value(review, smtp, body_rules[i])[0])
            tell_change(review, smtp, body_rules[i], "may edit the body", "");
}

static void check_tls_policy(const struct review *review, const struct postfix_service *smtp)
{
    const char *name = "tls_required_enable";
    if (review->config->mtls.socketmap.family != AF_UNSPEC &&
        strstr(review_value(review, smtp, "smtp_tls_policy_maps"), "socketmap:") &&
        postfix_is_at_least(review->postconf, 10, 0) && !review_lists(review, smtp, name, "no"))
        review_tell(review, FOUND_WARNING,
                    "%s lets a sender skip the policy of mtls.socketmap with \"TLS-Required: no\"; "
                    "fix: %s",
                    review_setting(review, smtp, name), review_fix(review, smtp, name, "no"));
}

/* The filter counts as a local client, whose header Postfix completes and repairs. */
static void check_return_port(const struct review *review, const struct postfix_service *port)
{
    static const char *const names[] = {"local_header_rewrite_clients",
                                        "remote_header_rewrite_domain"};
    for (size_t i = 0; i < ARRAY_LEN(names); i++)
        if (review_value(review, port, names[i])[0])
            review_tell(review, FOUND_WARNING,
                        "%s has %s rewrite the header of mail that returns from a filter, which "
                        "breaks signature and seal; fix: %s",
                        names[i], review_service(review, port),
                        review_override(review, port, names[i], ""));
}

static bool signs_before_filter(const struct review *review)
{
    const struct postconf *postconf = review->postconf;
    for (size_t i = 0; i < postconf->service_count; i++) {
        const struct postfix_service *service = &postconf->services[i];
        if (service_takes_mail(service) && !postfix_is_return_port(postconf, service) &&
            milters_of(review, service).run)
            return true;
    }
    return false;
}

void review_changes(const struct review *review)
{
    const struct postconf *postconf = review->postconf;
    const struct postfix_service *service = NULL;
    while ((service = postfix_next(postconf, "smtp", service))) {
        check_delivery(review, service);
        check_tls_policy(review, service);
    }
    while ((service = postfix_next(postconf, "smtpd", service)))
        if (postfix_is_return_port(postconf, service) && signs_before_filter(review) &&
            !review_is_for_lists(review, service))
            check_return_port(review, service);
}
