#include "cli/check/mta.h"

#include "cli/check/postfix/milters.h"
#include "cli/check/sendmail.h"
#include "cli/setup/mta_lines.h"
#include "util/file.h"

#include <errno.h>
#include <unistd.h>

#define SENDMAIL_CF "/etc/mail/sendmail.cf"

enum {
    CF_BYTES_MAX = 16 << 20
};

/* The configuration is read only once an MTA has been found: a large one takes its time. */
struct search {
    struct findings *findings;
    const char *config_path;
    struct config *config;
};

static const struct config *config_of(struct search *search)
{
    struct problems ignored = {0};
    if (!search->config)
        search->config = config_load(search->config_path, CONFIG_CUSTOMERS, &ignored);
    problems_free(&ignored);
    bool usable =
        search->config && search->config->domain && search->config->socket.family != AF_UNSPEC;
    return usable ? search->config : NULL;
}

static size_t count_problems(const struct findings *findings)
{
    return findings->warnings.count + findings->errors.count;
}

static bool lists_daemon(const struct review *review)
{
    const struct postconf *postconf = review->postconf;
    for (size_t i = 0; i < postconf->service_count; i++)
        if (service_takes_mail(&postconf->services[i]) &&
            milters_of(review, &postconf->services[i]).ours)
            return true;
    return false;
}

static void review_postfix(const struct review *review)
{
    const struct config *config = review->config;
    size_t before = count_problems(review->findings);
    if (!lists_daemon(review)) {
        const char *present = review_value(review, NULL, "smtpd_milters");
        review_tell(
            review, FOUND_WARNING,
            "neither smtpd_milters (%s) nor non_smtpd_milters has relayflowd's socket %s, "
            "so all mail leaves unsigned; fix: paste the lines that `relayflow init` prints",
            present[0] ? present : "empty",
            mta_postfix_address(review->arena, &config->socket,
                                review_value(review, NULL, "queue_directory")));
        return;
    }
    review_entries(review);
    review_bounces(review);
    review_changes(review);
    review_logins(review);
    review_pickup(review);
    review_clients(review);
    if (count_problems(review->findings) == before)
        findings_add(review->findings, FOUND_GOOD,
                     "Postfix %s shows all mail to relayflowd, and sends it as signed",
                     review_value(review, NULL, "mail_version"));
}

/* False if it is not installed. `directory` may be NULL. */
static bool check_postfix(struct search *search, const char *directory)
{
    struct findings *findings = search->findings;
    struct postconf postconf = {.arena = findings->arena, .directory = directory};
    struct error error;
    if (postconf_read(&postconf, &error)) {
        struct review review = {findings, findings->arena, config_of(search), &postconf};
        if (review.config)
            review_postfix(&review);
    } else if (directory || errno != ENOENT) {
        findings_add(findings, directory ? FOUND_TROUBLE : FOUND_WARNING,
                     "Postfix was not checked: %s; see --postfix and --no-mta", error.text);
    } else {
        return false;
    }
    return true;
}

static void check_sendmail_file(struct search *search, const char *path, enum severity unreadable)
{
    struct findings *findings = search->findings;
    const struct config *config = config_of(search);
    size_t before = count_problems(findings);
    struct buf text = {0};
    struct error error;
    bool read = file_read_text(path, CF_BYTES_MAX, &text, &error);
    struct sendmail_cf cf = sendmail_cf_parse(findings->arena, buf_span(&text));
    buf_free(&text);
    if (!config)
        return;
    struct strings lines = mta_sendmail_lines(findings->arena, &config->socket);
    if (!read)
        findings_add(findings, unreadable, "Sendmail was not checked: %s", error.text);
    else if (!check_sendmail(findings, config, &cf) && lines.count)
        findings_add(findings, FOUND_WARNING,
                     "Sendmail: %s has no filter on relayflowd's socket, so all mail leaves "
                     "unsigned; fix: add %s to sendmail.mc, and rebuild",
                     path, lines.items[0]);
    else if (count_problems(findings) == before)
        findings_add(findings, FOUND_GOOD,
                     "Sendmail shows all mail to relayflowd, and sends it as signed");
}

void check_mta(struct findings *findings, const char *config_path, const struct strings *postfix,
               const struct strings *sendmail)
{
    struct search search = {findings, config_path, NULL};
    for (size_t i = 0; i < postfix->count; i++)
        check_postfix(&search, postfix->items[i]);
    for (size_t i = 0; i < sendmail->count; i++)
        check_sendmail_file(&search, sendmail->items[i], FOUND_TROUBLE);
    if (!postfix->count && !sendmail->count && !check_postfix(&search, NULL) &&
        access(SENDMAIL_CF, F_OK) == 0)
        check_sendmail_file(&search, SENDMAIL_CF, FOUND_WARNING);
    config_release(search.config);
}
