/* System users and groups. Only the name functions are safe once threads run. */
#ifndef UTIL_USER_H
#define UTIL_USER_H

#include "util/arena.h"
#include "util/error.h"

#include <sys/types.h>

struct user {
    uid_t uid;
    gid_t gid;
    char name[64];
};

/* "NAME" or "NAME:GROUP". */
bool user_find(const char *text, struct user *user, struct error *error);

/* A name or a number. */
bool group_find(const char *text, gid_t *gid, struct error *error);

/* Becomes the user for good, groups included, and proves that root cannot come back. It does
 * nothing if the process is that user already. */
bool user_become(const struct user *user, struct error *error);

/* A user as the operator may name it. The name is the number if the system has none; the number is
 * the name if the system does not know that. */
struct unix_user {
    const char *name;
    const char *uid;
};

/* From either, in the arena. False if the user database fails. Safe in any thread. */
bool user_identify(struct arena *arena, const char *text, struct unix_user *user);

/* The name, or else the number. They return `name`. */
enum {
    USER_NAME_SIZE = 64
};
const char *user_name(uid_t uid, char name[USER_NAME_SIZE]);
const char *group_name(gid_t gid, char name[USER_NAME_SIZE]);

#endif
