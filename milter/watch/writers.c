#include "watch/writers.h"

#include "trace/log/program.h"
#include "util/user.h"

enum {
    FIRST_PERSONAL_UID = 1000,
    WWW_DATA = 33,
    APACHE = 48
};

static uid_t uid_or_root(const char *name)
{
    struct user user;
    struct error absent;
    return name && user_find(name, &user, &absent) ? user.uid : 0;
}

void writers_find(struct writers *writers, const struct config *config)
{
    static const char *const mta_users[] = {"postfix", "smmta", "smmsp"};
    *writers = (struct writers){
        .uids = {0, uid_or_root(config->user ? config->user : "relayflow")},
        .count = 2,
        .complaints = uid_or_root(config->complaints.user),
        .foreign = true,
        .ignored = writers->ignored,
    };
    for (size_t i = 0; i < ARRAY_LEN(mta_users); i++)
        writers->foreign &= (writers->uids[writers->count++] = uid_or_root(mta_users[i])) == 0;
}

static bool is_trusted(const struct writers *writers, uid_t uid)
{
    for (size_t i = 0; i < writers->count; i++)
        if (writers->uids[i] == uid)
            return true;
    return writers->foreign && uid < FIRST_PERSONAL_UID && uid != WWW_DATA && uid != APACHE;
}

bool writers_believe(struct writers *writers, const struct log_record *record)
{
    if (!record->has_uid || is_trusted(writers, record->uid))
        return true;
    enum program_kind kind = program_kind_of(record->program);
    if (kind == PROGRAM_TOOL && record->uid == writers->complaints &&
        span_starts(record->text, "complaint "))
        return true;
    if ((kind == PROGRAM_DAEMON || kind == PROGRAM_TOOL || kind == PROGRAM_POSTFIX) &&
        writers->ignored++ == 0)
        log_warning("ignoring lines of %.*s that uid %lu wrote: it is not root, the MTA's user, or "
                    "the setting user or complaints.user",
                    SPAN_ARG(record->program), (unsigned long)record->uid);
    return false;
}
