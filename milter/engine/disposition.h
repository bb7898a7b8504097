/* What a rule wants done with a message or a recipient. {0} lets it pass. */
#ifndef ENGINE_DISPOSITION_H
#define ENGINE_DISPOSITION_H

#include "engine/outcome.h"
#include "engine/warnings.h"

struct disposition {
    enum action action; /* none, defer, reject or quarantine */
    const char *status; /* the enhanced status code, for defer and reject */
    const char *reply;  /* for the sender */
    const char *reason; /* for the log */
    const char *policy; /* the action that a policy chose; or NULL */
};

/* The class of the status code says whether to defer or reject. */
static inline struct disposition disposition_refuse(const char *status, const char *reply,
                                                    const char *reason)
{
    return (struct disposition){status[0] == '4' ? ACTION_DEFER : ACTION_REJECT, status, reply,
                                reason, NULL};
}

/* Lets it pass, and logs what would have been done. */
struct disposition disposition_dry_run(struct warnings *warnings, const char *policy,
                                       const char *reason);

/* Puts it into the outcome. A refusal drops the edits. */
void disposition_apply(const struct disposition *disposition, struct outcome *outcome);

#endif
