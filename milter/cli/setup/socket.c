#include "cli/setup/socket.h"

#include "util/file.h"
#include "util/user.h"

#include <grp.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *directory_of(const char *path, char directory[PATH_MAX])
{
    struct span part = file_directory(path);
    snprintf(directory, PATH_MAX, "%.*s", SPAN_ARG(part));
    return directory;
}

static const char *name_of(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Without symbolic links, as far as the path exists. */
static const char *resolve(const char *path, char resolved[PATH_MAX])
{
    char part[PATH_MAX];
    for (size_t len = strlen(path); len; len--) {
        snprintf(part, sizeof part, "%.*s", (int)len, path);
        if ((!path[len] || path[len] == '/') && realpath(part, resolved)) {
            size_t used = strlen(resolved);
            snprintf(resolved + used, PATH_MAX - used, "%s", path + len);
            return resolved;
        }
    }
    snprintf(resolved, PATH_MAX, "%s", path);
    return resolved;
}

/* By inode too, since a directory may be mounted into a chroot. */
static bool is_same_path(const char *a, const char *b)
{
    char first[PATH_MAX], second[PATH_MAX];
    struct stat one, other;
    return strcmp(resolve(a, first), resolve(b, second)) == 0 ||
           (strcmp(name_of(a), name_of(b)) == 0 && stat(directory_of(a, first), &one) == 0 &&
            stat(directory_of(b, second), &other) == 0 && one.st_dev == other.st_dev &&
            one.st_ino == other.st_ino);
}

bool socket_is_same(const struct endpoint *ours, const struct endpoint *named)
{
    static const uint8_t any[16];
    struct ip listening, wanted;
    if (ours->family == AF_UNIX || named->family == AF_UNIX)
        return ours->family == named->family && is_same_path(ours->path, named->path);
    return ours->port == named->port && (!ip_parse(span_of(ours->host), &listening) ||
                                         !ip_parse(span_of(named->host), &wanted) ||
                                         memcmp(listening.bytes, any, sizeof any) == 0 ||
                                         memcmp(&listening, &wanted, sizeof wanted) == 0);
}

const char *socket_path_from(struct arena *arena, const struct endpoint *socket,
                             const char *directory)
{
    char path[PATH_MAX], top[PATH_MAX];
    if (socket->family != AF_UNIX)
        return NULL;
    size_t len = strlen(resolve(directory, top));
    bool inside = span_starts(span_of(resolve(socket->path, path)), top) && path[len] == '/';
    return inside ? arena_strdup(arena, path + len + 1) : NULL;
}

/* `wanted` is S_IXOTH or S_IWOTH. */
static bool permits(const struct stat *file, const struct user *user, mode_t wanted)
{
    gid_t groups[256];
    int count = ARRAY_LEN(groups);
    if (file->st_uid == user->uid)
        return file->st_mode & wanted << 6;
    if (getgrouplist(user->name, user->gid, groups, &count) < 0)
        return true;
    while (count-- > 0)
        if (groups[count] == file->st_gid)
            return file->st_mode & wanted << 3;
    return file->st_mode & wanted;
}

/* The socket's owner, group and mode: as they are, else as the daemon would make them. */
static struct stat socket_status(const struct config *config)
{
    struct user daemon = {.uid = geteuid(), .gid = getegid()};
    char path[PATH_MAX];
    struct stat status;
    struct error ignored;
    if (stat(config->socket.path, &status) == 0)
        return status;
    if (config->user)
        user_find(config->user, &daemon, &ignored);
    if (stat(directory_of(config->socket.path, path), &status) == 0 && status.st_mode & S_ISGID)
        daemon.gid = status.st_gid;
    if (config->socket_group)
        group_find(config->socket_group, &daemon.gid, &ignored);
    return (struct stat){
        .st_uid = daemon.uid, .st_gid = daemon.gid, .st_mode = (mode_t)config->socket_mode};
}

bool socket_admits(const struct config *config, const char *name, const char *top,
                   struct error *error)
{
    char path[PATH_MAX], start[PATH_MAX], group[USER_NAME_SIZE];
    struct user user;
    struct stat status;
    if (config->socket.family != AF_UNIX || !user_find(name, &user, error) || user.uid == 0)
        return true;
    group_name(user.gid, group);
    resolve(config->socket.path, path);
    resolve(top, start);
    for (char *slash; (slash = strrchr(path, '/')) && (size_t)(slash - path) > strlen(start);) {
        *slash = '\0';
        if (stat(path, &status) == 0 && !permits(&status, &user, S_IXOTH))
            return error_set(error,
                             "user %s may not enter %s, so it cannot reach the socket; fix: chgrp "
                             "%s %s && chmod g+xs %s",
                             name, path, group, path, path);
    }
    status = socket_status(config);
    return permits(&status, &user, S_IWOTH) ||
           error_set(error,
                     "user %s may not write to the socket %s; fix: set socket_group = \"%s\" and "
                     "socket_mode = \"0660\", and restart relayflowd",
                     name, config->socket.path, group);
}
