#include "cli/check/startup.h"

#include "util/file.h"
#include "util/user.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

struct rehearsal {
    struct findings *findings;
    const struct config *config;
    struct user user;   /* the service user, or else the present one */
    gid_t socket_group; /* -1 for none */
    bool able;          /* this process has the rights that the daemon starts with */
};

static const char *directory_of(struct rehearsal *rehearsal, const char *path)
{
    const char *directory = arena_copy(rehearsal->findings->arena, file_directory(path));
    return directory ? directory : "/";
}

static bool may_write_in(const char *directory)
{
    return faccessat(AT_FDCWD, directory, W_OK | X_OK, AT_EACCESS) == 0;
}

static void check_directory(struct rehearsal *rehearsal, const char *setting, const char *path,
                            gid_t group)
{
    const char *directory = directory_of(rehearsal, path);
    char name[USER_NAME_SIZE];
    struct error error;
    if (may_write_in(directory))
        return;
    if (errno == ENOENT) {
        /* The daemon makes the last directory if it may, and the systemd unit makes its own. */
        bool by_unit = strcmp(directory, "/run/relayflow") == 0;
        if (may_write_in(directory_of(rehearsal, directory)) ||
            (errno != ENOENT && !rehearsal->able))
            return;
        findings_add(rehearsal->findings, by_unit ? FOUND_WARNING : FOUND_FATAL,
                     "%s: there is no directory %s%s; fix: install -d -o %s -g %s -m 2750 %s",
                     setting, directory, by_unit ? ", unless the systemd unit makes it" : "",
                     rehearsal->user.name,
                     group_name(group == (gid_t)-1 ? rehearsal->user.gid : group, name), directory);
    } else if (rehearsal->able) {
        file_explain(&error, "make", path, errno);
        findings_add(rehearsal->findings, FOUND_FATAL, "%s: %s", setting, error.text);
    }
}

/* A port in use is no fault: the daemon may be running. */
static void check_port(struct rehearsal *rehearsal, const char *setting,
                       const struct endpoint *endpoint)
{
    char text[ENDPOINT_TEXT_SIZE];
    struct error error;
    errno = 0;
    if (endpoint_can_listen(endpoint, &error))
        return;
    if (errno == EADDRINUSE)
        findings_add(rehearsal->findings, FOUND_GOOD,
                     "%s %s is in use, as it is while relayflowd runs", setting,
                     endpoint_format(endpoint, text));
    else if (errno != EACCES || rehearsal->able)
        findings_add(rehearsal->findings, FOUND_FATAL,
                     "%s: %s; choose an address of this machine, and a port above 1023", setting,
                     error.text);
}

static void check_socket(struct rehearsal *rehearsal, const char *setting,
                         const struct endpoint *endpoint)
{
    struct stat status;
    if (endpoint->family == AF_UNSPEC)
        return;
    if (endpoint->family != AF_UNIX)
        check_port(rehearsal, setting, endpoint);
    else if (lstat(endpoint->path, &status) == 0 && !S_ISSOCK(status.st_mode))
        findings_add(rehearsal->findings, FOUND_FATAL,
                     "%s: %s exists and is not a socket; move it away", setting, endpoint->path);
    else
        check_directory(rehearsal, setting, endpoint->path, rehearsal->socket_group);
}

/* Who can reach the milter's socket: the MTA must, and nobody else should. */
static void check_reach(struct rehearsal *rehearsal)
{
    const struct config *config = rehearsal->config;
    const char *directory = directory_of(rehearsal, config->socket.path);
    struct stat status;
    struct ip ip;
    if (config->socket.family != AF_UNIX) {
        if (ip_parse(span_of(config->socket.host), &ip) && !ip_is_loopback(&ip))
            findings_add(rehearsal->findings, FOUND_WARNING,
                         "socket: whoever reaches port %u can have mail signed as any customer; "
                         "let only the MTA through the firewall",
                         config->socket.port);
    } else if (rehearsal->socket_group != (gid_t)-1 && stat(directory, &status) == 0 &&
               !(status.st_mode & S_IXOTH) &&
               !(status.st_mode & S_IXGRP && status.st_gid == rehearsal->socket_group)) {
        findings_add(rehearsal->findings, FOUND_WARNING,
                     "socket: group %s may not enter %s; fix: chgrp %s %s && chmod g+xs %s",
                     config->socket_group, directory, config->socket_group, directory, directory);
    }
}

/* Whether this process, which is not root, can give a new socket its group. */
static bool may_set_group(struct rehearsal *rehearsal)
{
    static gid_t ours[NGROUPS_MAX];
    gid_t group = rehearsal->socket_group;
    struct stat status;
    int count = getgroups(NGROUPS_MAX, ours);
    while (count > 0 && ours[count - 1] != group)
        count--;
    return group == (gid_t)-1 || group == getegid() || count > 0 ||
           stat(directory_of(rehearsal, rehearsal->config->socket.path), &status) != 0 ||
           (status.st_mode & S_ISGID && status.st_gid == group);
}

/* The packaged unit starts the daemon as the service user, without root's help. */
static void check_without_root(struct rehearsal *rehearsal, bool was_root)
{
    const struct config *config = rehearsal->config;
    const char *directory = directory_of(rehearsal, config->socket.path);
    if (config->socket.family != AF_UNIX || geteuid() == 0)
        return;
    if (was_root && !may_write_in(directory) && errno == EACCES)
        findings_add(rehearsal->findings, FOUND_WARNING,
                     "socket: user %s may not write in %s, so only root can start the daemon; "
                     "use a directory that %s owns",
                     rehearsal->user.name, directory, rehearsal->user.name);
    else if (!may_set_group(rehearsal))
        findings_add(rehearsal->findings, was_root ? FOUND_WARNING : FOUND_FATAL,
                     "socket_group: only root can start the daemon, since user %s is not in group "
                     "%s; fix: chgrp %s %s && chmod g+s %s",
                     rehearsal->user.name, config->socket_group, config->socket_group, directory,
                     directory);
}

static void find_names(struct rehearsal *rehearsal)
{
    const struct config *config = rehearsal->config;
    struct error error;
    if (config->socket_group && !group_find(config->socket_group, &rehearsal->socket_group, &error))
        findings_add(rehearsal->findings, FOUND_FATAL, "socket_group: %s", error.text);
    bool found = config->user && user_find(config->user, &rehearsal->user, &error);
    if (config->user && !found)
        findings_add(rehearsal->findings, FOUND_FATAL, "user: %s", error.text);
    if (!found) {
        rehearsal->user = (struct user){.uid = geteuid(), .gid = getegid()};
        user_name(geteuid(), rehearsal->user.name);
    }
    rehearsal->able = geteuid() == 0 || geteuid() == rehearsal->user.uid;
}

void check_startup(struct findings *findings, const struct config *config)
{
    struct rehearsal rehearsal = {findings, config, .socket_group = (gid_t)-1};
    bool was_root = geteuid() == 0;
    struct error error;
    find_names(&rehearsal);
    check_socket(&rehearsal, "socket", &config->socket);
    check_socket(&rehearsal, "metrics", &config->metrics);
    check_socket(&rehearsal, "mtls.socketmap", &config->mtls.socketmap);
    if (config->pid_file)
        check_directory(&rehearsal, "pid_file", config->pid_file, (gid_t)-1);
    check_reach(&rehearsal);

    if (!rehearsal.able)
        findings_add(findings, FOUND_WARNING,
                     "permissions were not checked for user %s; run this as root or as %s",
                     rehearsal.user.name, rehearsal.user.name);
    else if (!user_become(&rehearsal.user, &error))
        findings_add(findings, FOUND_FATAL, "user: %s", error.text);
    else
        check_without_root(&rehearsal, was_root);
}
