#include "engine/disposition.h"

static const char *reply_code(const char *status)
{
    if (status[0] == '4')
        return strcmp(status, "4.5.3") == 0 ? "452" : "451";
    return strcmp(status, "5.3.4") == 0 ? "552" : "550";
}

struct disposition disposition_dry_run(struct warnings *warnings, const char *policy,
                                       const char *reason)
{
    warnings_add(warnings, "dry run: %s", reason);
    return (struct disposition){.policy = arena_printf(warnings->arena, "dry-run:%s", policy)};
}

void disposition_apply(const struct disposition *disposition, struct outcome *outcome)
{
    /* What only would have happened does not hide what did. */
    if (disposition->policy && (disposition->action || outcome->action != ACTION_QUARANTINE))
        outcome->policy = disposition->policy;
    if (disposition->action == ACTION_NONE)
        return;
    outcome->action = disposition->action;
    outcome->reply_text = disposition->reply ? disposition->reply : "Message refused";
    outcome->reason = disposition->reason ? disposition->reason : outcome->reply_text;
    if (!action_refuses(outcome->action))
        return;
    outcome->reply_status = disposition->status;
    outcome->reply_code = reply_code(disposition->status);
    outcome->added.count = outcome->removal_count = outcome->signer_count = 0;
    outcome->sealer = NULL;
}
