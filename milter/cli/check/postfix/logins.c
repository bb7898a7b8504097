/* key_access.logins = "sender" trusts Postfix to refuse a sender that is not the login's. */
#include "cli/check/postfix/milters.h"

#define MISMATCH "reject_sender_login_mismatch"

enum {
    CLASS_DEPTH_MAX = 8
};

/* What a login meets first in a list of restrictions. */
enum meeting {
    MEETS_NOTHING,
    MEETS_PERMIT,
    MEETS_CHECK
};

static bool lets_login_pass(const struct review *review, const struct postfix_service *smtpd,
                            struct span word)
{
    return span_is_nocase(word, "permit") || span_is_nocase(word, "permit_sasl_authenticated") ||
           (span_is_nocase(word, "permit_mynetworks") &&
            review_value(review, smtpd, "mynetworks")[0]);
}

static enum meeting first_met(const struct review *review, const struct postfix_service *smtpd,
                              const char *name, unsigned depth)
{
    struct strings words = postconf_list(review->postconf, smtpd, name);
    enum meeting met = MEETS_NOTHING;
    for (size_t i = 0; met == MEETS_NOTHING && i < words.count; i++) {
        struct span word = span_of(words.items[i]);
        if (span_is_nocase(word, "warn_if_reject"))
            i++;
        else if (span_is_nocase(word, MISMATCH) ||
                 span_is_nocase(word, "reject_authenticated_sender_login_mismatch"))
            met = MEETS_CHECK;
        else if (lets_login_pass(review, smtpd, word))
            met = MEETS_PERMIT;
        else if (depth < CLASS_DEPTH_MAX &&
                 review_lists(review, smtpd, "smtpd_restriction_classes", word.p))
            met = first_met(review, smtpd, word.p, depth + 1);
    }
    return met;
}

static bool checks_sender(const struct review *review, const struct postfix_service *smtpd)
{
    static const char *const lists[] = {"smtpd_sender_restrictions",    "smtpd_relay_restrictions",
                                        "smtpd_recipient_restrictions", "smtpd_client_restrictions",
                                        "smtpd_helo_restrictions",      "smtpd_data_restrictions"};
    for (size_t i = 0; i < ARRAY_LEN(lists); i++)
        if (first_met(review, smtpd, lists[i], 0) == MEETS_CHECK)
            return true;
    return false;
}

static void check_service(const struct review *review, const struct postfix_service *smtpd)
{
    const char *name = "smtpd_sender_restrictions";
    struct strings present = postconf_list(review->postconf, smtpd, name);
    const char *wanted =
        arena_printf(review->arena, "reject_authenticated_sender_login_mismatch%s%s",
                     present.count ? "," : "", postconf_join(review->arena, &present));
    if (!review_value(review, smtpd, "smtpd_sender_login_maps")[0])
        review_tell(review, FOUND_MISMATCH,
                    "key_access.logins is \"sender\", but %s is empty, so " MISMATCH " checks "
                    "nothing and any login gets any key; fix: name a table of senders and their "
                    "logins there",
                    review_setting(review, smtpd, "smtpd_sender_login_maps"));
    if (!checks_sender(review, smtpd))
        review_tell(review, FOUND_MISMATCH,
                    "key_access.logins is \"sender\", but %s has no " MISMATCH " ahead of its "
                    "permits, so any login gets any key; fix: %s",
                    review_setting(review, smtpd, name), review_fix(review, smtpd, name, wanted));
}

void review_logins(const struct review *review)
{
    if (review->config->key_access.logins != LOGINS_SENDER)
        return;
    for (const struct postfix_service *smtpd = NULL;
         (smtpd = postfix_next(review->postconf, "smtpd", smtpd));)
        if (review_lists(review, smtpd, "smtpd_sasl_auth_enable", "yes") &&
            milters_of(review, smtpd).run)
            check_service(review, smtpd);
}
