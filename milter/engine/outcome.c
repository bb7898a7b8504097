#include "engine/outcome.h"

const char *action_name(enum action action)
{
    static const char *const names[ACTION_COUNT] = {"none",   "sign",  "seal",   "sign+seal",
                                                    "verify", "defer", "reject", "quarantine"};
    return names[action];
}

bool action_refuses(enum action action)
{
    return action == ACTION_DEFER || action == ACTION_REJECT;
}

enum action action_of_edits(bool sign, bool seal, bool results)
{
    if (sign)
        return seal ? ACTION_SIGN_SEAL : ACTION_SIGN;
    if (seal)
        return ACTION_SEAL;
    return results ? ACTION_VERIFY : ACTION_NONE;
}
