/* Postfix shows its own bounces to milters only together with its content checks. */
#include "cli/check/postfix/milters.h"
#include "cli/check/postfix/tables.h"

#define CLASSES "internal_mail_filter_classes"

/* A bounce quotes the message, and so whatever a rule refused in it. */
static const char *refusing_checks(const struct review *review,
                                   const struct postfix_service *cleanup)
{
    static const char *const names[] = {"header_checks", "mime_header_checks",
                                        "nested_header_checks"};
    if (review_value(review, cleanup, "body_checks")[0])
        return "body_checks";
    for (size_t i = 0; i < ARRAY_LEN(names); i++)
        if (tables_mention(review, cleanup, names[i], "REJECT") ||
            tables_mention(review, cleanup, names[i], "DISCARD"))
            return names[i];
    return NULL;
}

static void check_service(const struct review *review, const struct postfix_service *bounce)
{
    struct milters milters = milters_of(review, bounce);
    const char *checks = refusing_checks(review, milters.caller);
    const char *present = review_value(review, bounce, CLASSES);
    bool filtered = review_lists(review, bounce, CLASSES, "bounce");
    const char *fix = review_fix(review, bounce, CLASSES, present[0] ? "bounce,notify" : "bounce");
    if (!filtered)
        review_tell(review, FOUND_WARNING, "%s lacks bounce, so bounces leave unsigned; fix: %s%s",
                    review_setting(review, bounce, CLASSES),
                    checks ? "install the example bounces.master.cf, then " : "", fix);
    else if (checks)
        review_tell(review, FOUND_WARNING,
                    "with " CLASSES " = bounce, %s can refuse this relay's own bounces, which are "
                    "then lost; fix: install the example bounces.master.cf",
                    review_setting(review, milters.caller, checks));
    /* A gap in main.cf's list has been told already, for sendmail(1). */
    if (filtered && !milters.ours && milters.caller &&
        postconf_find(&milters.caller->options, milters.setting))
        review_tell(review, FOUND_WARNING,
                    "%s lacks relayflowd, so bounces leave unsigned; fix: %s",
                    review_setting(review, milters.caller, milters.setting),
                    milters_fix(review, &milters, NULL));
    if (filtered && milters.ours)
        milters_check_reach(review, &milters);
}

void review_bounces(const struct review *review)
{
    for (const struct postfix_service *bounce = NULL;
         (bounce = postfix_next(review->postconf, "bounce", bounce));)
        check_service(review, bounce);
}
