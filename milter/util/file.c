#include "util/file.h"

#include "util/text.h"
#include "util/user.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct span file_directory(const char *path)
{
    const char *slash = strrchr(path, '/');
    if (!slash)
        return span_of(".");
    return (struct span){path, slash == path ? 1 : (size_t)(slash - path)};
}

static bool denied(const char *path, int access)
{
    return faccessat(AT_FDCWD, path, access, AT_EACCESS) != 0 && errno == EACCES;
}

/* Finds what denies us: sets `obstacle` and returns the permission that it lacks. */
static const char *find_obstacle(const char *path, char obstacle[PATH_MAX])
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        snprintf(obstacle, PATH_MAX, "%.*s", (int)(slash - path), path);
        if (denied(obstacle, X_OK))
            return "x";
    }
    snprintf(obstacle, PATH_MAX, "%s", path);
    if (denied(obstacle, R_OK))
        return "r";
    snprintf(obstacle, PATH_MAX, "%.*s", SPAN_ARG(file_directory(path)));
    return denied(obstacle, W_OK) ? "wx" : NULL;
}

/* Taking the file from a group that has this access would shut out whoever it is for. */
static bool serves_a_group(const struct stat *status, const char *lacking)
{
    mode_t needed = lacking[0] == 'r' ? S_IRGRP : lacking[0] == 'x' ? S_IXGRP : S_IWGRP | S_IXGRP;
    return status->st_gid != 0 && (status->st_mode & needed) == needed;
}

static void explain_denial(struct error *error, const char *obstacle, const struct stat *status,
                           const char *lacking)
{
    char user[USER_NAME_SIZE];
    char owner[USER_NAME_SIZE];
    char group[USER_NAME_SIZE];
    const char *what = lacking[0] == 'x'   ? "enter the directory"
                       : lacking[0] == 'w' ? "write in the directory"
                                           : "read";
    user_name(geteuid(), user);
    if (serves_a_group(status, lacking))
        error_set(error,
                  "use sudo, or add %s to the group %s, or grant only this: setfacl -m u:%s:%s %s",
                  user, group_name(status->st_gid, group), user, lacking, obstacle);
    else
        error_set(error, "chgrp %s %s && chmod g+%s %s", group_name(getegid(), group), obstacle,
                  lacking, obstacle);
    error_prefix(error, "user %s may not %s %s (owner %s, mode %04o); fix: ", user, what, obstacle,
                 user_name(status->st_uid, owner), status->st_mode & 07777);
}

bool file_explain(struct error *error, const char *verb, const char *path, int number)
{
    char obstacle[PATH_MAX];
    struct stat status;
    const char *lacking = number == EACCES && path[0] ? find_obstacle(path, obstacle) : NULL;
    if (lacking && stat(obstacle, &status) == 0)
        explain_denial(error, obstacle, &status, lacking);
    else
        error_set(error, "%s", strerror(number));
    error_prefix(error, "cannot %s %s: ", verb, path);
    errno = number;
    return false;
}

static bool read_all(int fd, const char *path, size_t max, struct buf *out, struct error *error)
{
    /* Sized at once, so that growing leaves no copies of a secret behind. */
    struct stat status;
    size_t size = fstat(fd, &status) == 0 && status.st_size > 0 ? (size_t)status.st_size : 0;
    size_t step = size && size <= max ? size + 1 : 65536;
    for (size_t total = 0; total <= max;) {
        size_t want = total < step ? step - total : step;
        char *room = buf_reserve(out, want);
        if (!room)
            return file_explain(error, "read", path, ENOMEM);
        ssize_t got = read(fd, room, want);
        if (got == 0)
            return true;
        if (got < 0 && errno != EINTR)
            return file_explain(error, "read", path, errno);
        if (got > 0) {
            buf_commit(out, (size_t)got);
            total += (size_t)got;
        }
    }
    return error_set(error, "%s is larger than %zu bytes; is it the right file?", path, max);
}

static bool check_private(int fd, const char *path, struct error *error)
{
    struct stat status;
    if (fstat(fd, &status) != 0)
        return file_explain(error, "read", path, errno);
    if (S_ISDIR(status.st_mode) || !(status.st_mode & (S_IROTH | S_IWOTH | S_IWGRP)))
        return true;
    return error_set(error, "%s can be %s by other users (mode %04o); fix: chmod %s %s", path,
                     status.st_mode & S_IROTH ? "read" : "changed", status.st_mode & 07777,
                     status.st_uid == geteuid() ? "600" : "640", path);
}

static bool read_path(const char *path, size_t max, bool private, struct buf *out,
                      struct error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return file_explain(error, "read", path, errno);
    bool ok = (!private || check_private(fd, path, error)) && read_all(fd, path, max, out, error);
    close(fd);
    return ok;
}

bool file_read(const char *path, size_t max, struct buf *out, struct error *error)
{
    if (strcmp(path, "-") == 0)
        return read_all(STDIN_FILENO, "standard input", max, out, error);
    return read_path(path, max, false, out, error);
}

bool file_read_text(const char *path, size_t max, struct buf *out, struct error *error)
{
    return file_read(path, max, out, error) &&
           (text_decode(out, error) || error_prefix(error, "%s: ", path));
}

bool file_read_private(const char *path, size_t max, struct buf *out, struct error *error)
{
    return read_path(path, max, true, out, error) &&
           (text_decode(out, error) || error_prefix(error, "%s: ", path));
}

bool file_write_all(int fd, struct span content)
{
    while (content.len) {
        ssize_t written = write(fd, content.p, content.len);
        if (written < 0 && errno != EINTR)
            return false;
        content = span_skip(content, written > 0 ? (size_t)written : 0);
    }
    return fsync(fd) == 0;
}

/* Writes the content aside, then has `publish` (link or rename) give it its name. */
static bool write_aside(const char *path, mode_t mode, struct span content,
                        int (*publish)(const char *, const char *), struct error *error)
{
    char aside[PATH_MAX];
    int len = snprintf(aside, sizeof aside, "%.*s/.new-XXXXXX", SPAN_ARG(file_directory(path)));
    if (len < 0 || (size_t)len >= sizeof aside)
        return file_explain(error, "write", path, ENAMETOOLONG);
    int fd = mkostemp(aside, O_CLOEXEC);
    if (fd < 0)
        return file_explain(error, "write", path, errno);
    bool ok = fchmod(fd, mode) == 0 && file_write_all(fd, content) && publish(aside, path) == 0;
    int number = errno;
    close(fd);
    unlink(aside);
    return ok || file_explain(error, "write", path, number);
}

bool file_create(const char *path, mode_t mode, struct span content, struct error *error)
{
    return write_aside(path, mode, content, link, error);
}

bool file_replace(const char *path, mode_t mode, struct span content, struct error *error)
{
    return write_aside(path, mode, content, rename, error);
}
