/* What is to happen to a message, and why. */
#ifndef ENGINE_OUTCOME_H
#define ENGINE_OUTCOME_H

#include "flow/flow.h"
#include "mail/authres.h"
#include "mail/header.h"
#include "sig/sign_settings.h"

enum action {
    ACTION_NONE,
    ACTION_SIGN,
    ACTION_SEAL,
    ACTION_SIGN_SEAL,
    ACTION_VERIFY,
    ACTION_DEFER,
    ACTION_REJECT,
    ACTION_QUARANTINE,
    ACTION_COUNT
};

struct removal {
    const char *name;
    size_t occurrence; /* among the fields of that name, from 1 at the top */
    size_t position;   /* among all fields, from 0 */
};

/* Everything here belongs to the message. */
struct outcome {
    enum action action;
    const char *reason;
    const char *warning; /* why a signature may not survive, and the like; or NULL */
    const char *key_fix; /* if it got the relay's key though its From domain has one: what to set */
    bool internal_failure; /* on_error decided */

    /* For defer and reject. The text is printable ASCII; a quarantine has it too. */
    const char *reply_code;
    const char *reply_status;
    const char *reply_text;

    /* The edits; none for defer and reject. Remove in this order, which is bottom to top, then
     * put `added`, as it stands, above all other fields. */
    struct removal *removals;
    size_t removal_count;
    struct headers added;

    struct ip client;
    const char *login;       /* as the MTA gave it; or NULL */
    const char *from_domain; /* or NULL */
    size_t recipient_count;
    struct flow flow;
    const struct identifier *identifier; /* NULL without a flow */
    const struct signer **signers;       /* of the DKIM signatures that were added */
    size_t signer_count;
    const struct signer *sealer; /* or NULL */
    struct authres results;      /* what verifying found */
    const char *received;        /* verified signers and their names for the flow; or NULL */
    const char *policy;          /* the action that a policy chose; or NULL */
};

const char *action_name(enum action action);
enum action action_of_edits(bool sign, bool seal, bool results);
bool action_refuses(enum action action);

/* Appends the message's one log line. `queue_id` may be NULL. */
void outcome_describe(const struct outcome *outcome, const char *queue_id, struct buf *line);

#endif
