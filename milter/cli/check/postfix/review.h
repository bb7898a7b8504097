/* A review of one Postfix instance: what its parts share, and how they word a finding. Texts live
 * in the findings' arena and are never NULL. */
#ifndef CLI_CHECK_POSTFIX_REVIEW_H
#define CLI_CHECK_POSTFIX_REVIEW_H

#include "cli/check/findings.h"
#include "cli/postfix/layout.h"
#include "config/config.h"

struct review {
    struct findings *findings;
    struct arena *arena;
    const struct config *config; /* with its customers */
    const struct postconf *postconf;
};

/* The parts, each in the file of its name. */
void review_entries(const struct review *review);
void review_changes(const struct review *review);
void review_bounces(const struct review *review);
void review_logins(const struct review *review);
void review_pickup(const struct review *review);
void review_clients(const struct review *review);

/* Adds a finding, once: a line of main.cf is met again at each service. */
void review_tell(const struct review *review, enum severity severity, const char *format, ...)
    PRINTF_LIKE(3, 4);

const char *review_value(const struct review *review, const struct postfix_service *service,
                         const char *name);
bool review_lists(const struct review *review, const struct postfix_service *service,
                  const char *name, const char *item);

/* Whether it bears a name from list_services. */
bool review_is_for_lists(const struct review *review, const struct postfix_service *service);

/* "submission/inet" */
const char *review_service(const struct review *review, const struct postfix_service *service);

/* The setting's name, and the service's if the value comes from master.cf. */
const char *review_setting(const struct review *review, const struct postfix_service *service,
                           const char *name);

/* The command that sets it: review_fix where its value comes from now, review_override for this
 * service alone, and review_fix_without to its present list less one item. */
const char *review_fix(const struct review *review, const struct postfix_service *service,
                       const char *name, const char *value);
const char *review_override(const struct review *review, const struct postfix_service *service,
                            const char *name, const char *value);
const char *review_fix_without(const struct review *review, const struct postfix_service *service,
                               const char *name, const char *item);

#endif
