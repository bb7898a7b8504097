#include "util/user.h"

#include <errno.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <unistd.h>

enum {
    ENTRY_SIZE = 16384
};

bool group_find(const char *text, gid_t *gid, struct error *error)
{
    const struct group *group = getgrnam(text);
    uint64_t number = group ? group->gr_gid : 0;
    if (!group && !span_to_number(span_of(text), INT32_MAX, &number))
        return error_set(error, "there is no group \"%s\"; fix: addgroup --system %s", text, text);
    *gid = (gid_t)number;
    return true;
}

bool user_find(const char *text, struct user *user, struct error *error)
{
    const char *colon = strchrnul(text, ':');
    snprintf(user->name, sizeof user->name, "%.*s", (int)(colon - text), text);
    const struct passwd *entry = getpwnam(user->name);
    if (!entry)
        return error_set(error, "there is no user \"%s\"; fix: adduser --system --group %s",
                         user->name, user->name);
    user->uid = entry->pw_uid;
    user->gid = entry->pw_gid;
    return !*colon || group_find(colon + 1, &user->gid, error);
}

bool user_become(const struct user *user, struct error *error)
{
    char name[USER_NAME_SIZE];
    if (geteuid() == user->uid && getuid() == user->uid)
        return true;
    if (geteuid() != 0)
        return error_set(error, "cannot become user %s: run this as root or as %s, not as %s",
                         user->name, user->name, user_name(geteuid(), name));
    if (initgroups(user->name, user->gid) != 0 || setresgid(user->gid, user->gid, user->gid) != 0 ||
        setresuid(user->uid, user->uid, user->uid) != 0)
        return error_set(error, "cannot become user %s: %s", user->name, strerror(errno));
    if (user->uid != 0 && (setuid(0) == 0 || (user->gid != 0 && setgid(0) == 0)))
        return error_set(error, "became user %s, but could still become root again", user->name);
    return true;
}

bool user_identify(struct arena *arena, const char *text, struct unix_user *user)
{
    char storage[ENTRY_SIZE];
    struct passwd entry;
    struct passwd *found = NULL;
    uint64_t uid = 0;
    bool numeric = span_to_number(span_of(text), UINT32_MAX, &uid);
    int failure = numeric ? getpwuid_r((uid_t)uid, &entry, storage, sizeof storage, &found)
                          : getpwnam_r(text, &entry, storage, sizeof storage, &found);
    user->uid = numeric || found ? arena_printf(arena, "%u", found ? found->pw_uid : (uid_t)uid)
                                 : arena_strdup(arena, text);
    user->name = found ? arena_strdup(arena, found->pw_name) : user->uid;
    return user->uid && user->name && (!failure || failure == ENOENT || failure == ESRCH);
}

static const char *name_or_number(const char *found, unsigned number, char name[USER_NAME_SIZE])
{
    if (found)
        snprintf(name, USER_NAME_SIZE, "%s", found);
    else
        snprintf(name, USER_NAME_SIZE, "%u", number);
    return name;
}

const char *user_name(uid_t uid, char name[USER_NAME_SIZE])
{
    char storage[ENTRY_SIZE];
    struct passwd entry;
    struct passwd *found = NULL;
    getpwuid_r(uid, &entry, storage, sizeof storage, &found);
    return name_or_number(found ? found->pw_name : NULL, uid, name);
}

const char *group_name(gid_t gid, char name[USER_NAME_SIZE])
{
    char storage[ENTRY_SIZE];
    struct group entry;
    struct group *found = NULL;
    getgrgid_r(gid, &entry, storage, sizeof storage, &found);
    return name_or_number(found ? found->gr_name : NULL, gid, name);
}
