#include "engine/disposition.h"

static const char *reply_code(const char *status)
{
    if (status[0] == '4')
        return strcmp(status, "4.5.3") == 0 ? "452" : "451";
    return strcmp(status, "5.3.4") == 0 ? "552" : "550";
}

void disposition_apply(const struct disposition *disposition, struct outcome *outcome)
{
    if (disposition->policy)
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
