#include "sync/store.h"

#include "util/clock.h"
#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#define LOCK_NAME ".sync-lock"
#define MARK_NAME ".sync-reload"
#define ACL_ATTRIBUTE "system.posix_acl_access"

enum {
    ACL_MAX = 64 * 1024,
    LOCK_WAIT_MS = 60000,
    LOCK_POLL_US = 20000
};

static mode_t mode_for(const struct store *store, mode_t shared)
{
    return store->group == (gid_t)-1 ? shared & 0700 : shared;
}

/* Things are made under this name, and renamed once the daemon could read them. It is always the
 * same, so that runs which are killed leave no growing litter. */
static bool name_aside(const char *path, const char *name, char aside[PATH_MAX])
{
    errno = ENAMETOOLONG;
    return snprintf(aside, PATH_MAX, "%.*s/%s", SPAN_ARG(file_directory(path)), name) < PATH_MAX;
}

static bool rename_for_good(const char *aside, const char *path)
{
    char parent[PATH_MAX];
    snprintf(parent, sizeof parent, "%.*s", SPAN_ARG(file_directory(path)));
    int fd = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool ok = fd >= 0 && rename(aside, path) == 0 && fsync(fd) == 0;
    int number = errno;
    if (fd >= 0)
        close(fd);
    errno = number;
    return ok;
}

bool store_directory(const struct store *store, const char *path, struct error *error)
{
    char aside[PATH_MAX];
    if (store->dry || access(path, F_OK) == 0)
        return true;
    bool ok = name_aside(path, ".sync-directory", aside) &&
              (mkdir(aside, 0700) == 0 || errno == EEXIST) &&
              lchown(aside, (uid_t)-1, store->group) == 0 &&
              fchmodat(AT_FDCWD, aside, mode_for(store, 0750), AT_SYMLINK_NOFOLLOW) == 0 &&
              rename_for_good(aside, path);
    return ok || file_explain(error, "make", path, errno);
}

/* The user of the complaint pipe reads the customers through one. */
static bool copy_acl(const char *path, int fd)
{
    char acl[ACL_MAX];
    ssize_t len = getxattr(path, ACL_ATTRIBUTE, acl, sizeof acl);
    return len <= 0 || fsetxattr(fd, ACL_ATTRIBUTE, acl, (size_t)len, 0) == 0;
}

/* Only root may give a file away, and other users need not. */
static bool set_access(const struct store *store, int fd, const char *path)
{
    struct stat old;
    if (stat(path, &old) != 0)
        return fchown(fd, (uid_t)-1, store->group) == 0 && fchmod(fd, mode_for(store, 0640)) == 0;
    return (fchown(fd, geteuid() ? (uid_t)-1 : old.st_uid, old.st_gid) == 0 || geteuid()) &&
           fchmod(fd, old.st_mode & 0777) == 0 && copy_acl(path, fd);
}

bool store_write(const struct store *store, const char *path, const struct buf *content,
                 struct error *error)
{
    char aside[PATH_MAX];
    if (store->dry)
        return true;
    if (content->failed || !name_aside(path, ".sync-file", aside))
        return file_explain(error, "write", path, content->failed ? ENOMEM : errno);
    unlink(aside);
    int fd = open(aside, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return file_explain(error, "write", path, errno);
    bool ok = set_access(store, fd, path) && file_write_all(fd, buf_span(content)) &&
              rename_for_good(aside, path);
    int number = errno;
    close(fd);
    if (!ok)
        unlink(aside);
    return ok || file_explain(error, "write", path, number);
}

static bool take_lock(int fd)
{
    for (int64_t deadline = clock_ms() + LOCK_WAIT_MS; flock(fd, LOCK_EX | LOCK_NB) != 0;) {
        if (errno != EWOULDBLOCK || clock_ms() > deadline)
            return false;
        usleep(LOCK_POLL_US);
    }
    return true;
}

/* Not by store_directory: there is no lock yet. */
static bool make_home(const struct store *store, const char *path)
{
    if (mkdir(path, 0700) != 0)
        return errno == EEXIST;
    return chown(path, (uid_t)-1, store->group) == 0 && chmod(path, mode_for(store, 0750)) == 0;
}

bool store_open(struct store *store, const char *directory, struct error *error)
{
    store->directory = store->lock = -1;
    if (store->dry)
        return true;
    if (make_home(store, directory))
        store->directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->directory >= 0)
        store->lock =
            openat(store->directory, LOCK_NAME, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (store->lock < 0)
        return file_explain(error, "write in", directory, errno);
    if (!take_lock(store->lock))
        return errno == EWOULDBLOCK ? error_set(error, "another run of sync is still at work")
                                    : file_explain(error, "lock", directory, errno);
    store->reload_owed = faccessat(store->directory, MARK_NAME, F_OK, 0) == 0;
    return true;
}

void store_close(struct store *store)
{
    if (store->lock >= 0)
        close(store->lock);
    if (store->directory >= 0)
        close(store->directory);
}

bool store_owe_reload(struct store *store, struct error *error)
{
    if (!store->reload_owed && !store->dry &&
        ((mknodat(store->directory, MARK_NAME, S_IFREG | 0600, 0) != 0 && errno != EEXIST) ||
         fsync(store->directory) != 0))
        return file_explain(error, "write", MARK_NAME, errno);
    store->reload_owed = true;
    return true;
}

void store_settle_reload(struct store *store)
{
    if (!store->dry)
        unlinkat(store->directory, MARK_NAME, 0);
    store->reload_owed = false;
}
