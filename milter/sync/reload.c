#include "sync/reload.h"

#include "util/child.h"
#include "util/file.h"
#include "util/user.h"

#include <errno.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

enum {
    CONNECT_MS = 5000,
    COMMAND_MS = 600000,
    GROUPS_MAX = 256
};

/* As the service user, if we are root. */
static void load_as_daemon(const struct config *settings, struct problems *problems)
{
    gid_t groups[GROUPS_MAX];
    gid_t group = getegid();
    int count = getgroups(GROUPS_MAX, groups);
    struct user user;
    struct error error;
    bool change =
        geteuid() == 0 && count >= 0 && settings->user && user_find(settings->user, &user, &error);
    if (change &&
        (initgroups(user.name, user.gid) != 0 || setegid(user.gid) != 0 || seteuid(user.uid) != 0))
        problems_error(problems, "cannot become user %s: %s", user.name, strerror(errno));
    else
        config_release(config_load(settings->path, CONFIG_ALL, problems));
    if (change && (seteuid(0) != 0 || setegid(group) != 0 || setgroups((size_t)count, groups) != 0))
        problems_error(problems, "cannot become root again: %s", strerror(errno));
}

/* A signal gets no answer, and a daemon whose reload fails goes on signing with the old keys. */
static bool would_load(struct sync_run *run)
{
    struct problems problems = {0};
    load_as_daemon(run->settings, &problems);
    for (size_t i = 0; i < problems.count; i++)
        if (!problems.items[i].warning)
            journal_fail(&run->journal, EX_CONFIG, "relayflowd could not reload: %s",
                         problems.items[i].text);
    bool ok = !problems.errors;
    problems_free(&problems);
    return ok;
}

static bool run_command(struct sync_run *run, const char *const *argv)
{
    struct error error;
    if (!child_run(argv, span_of(""), COMMAND_MS, NULL, &error))
        return journal_fail(&run->journal, EX_UNAVAILABLE, "cannot reload: %s", error.text);
    journal_change(&run->journal, "reloaded with %s", argv[0]);
    return true;
}

static bool is_daemon(pid_t pid)
{
    char path[64];
    struct buf name = {0};
    struct error error;
    snprintf(path, sizeof path, "/proc/%ld/comm", (long)pid);
    bool found =
        pid > 0 && file_read(path, 64, &name, &error) && span_is(buf_span(&name), "relayflowd\n");
    buf_free(&name);
    return found;
}

/* The process behind a unix socket, else the one in pid_file; 0 if neither is a relayflowd. */
static pid_t find_daemon(const struct config *settings, int socket)
{
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    struct buf text = {0};
    struct error error;
    uint64_t pid = 0;
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && is_daemon(peer.pid))
        return peer.pid;
    if (settings->pid_file && file_read(settings->pid_file, 64, &text, &error))
        span_to_number(span_trim(buf_span(&text)), INT32_MAX, &pid);
    buf_free(&text);
    return is_daemon((pid_t)pid) ? (pid_t)pid : 0;
}

static bool signal_daemon(struct sync_run *run, pid_t pid)
{
    if (!pid && strcmp(run->settings->path, CONFIG_DEFAULT_PATH) == 0 &&
        access("/run/systemd/system", F_OK) == 0)
        return run_command(run, (const char *[]){"systemctl", "reload", "relayflow", NULL});
    if (!pid)
        return journal_fail(&run->journal, EX_CONFIG,
                            "cannot reload: found no relayflowd behind the socket; set pid_file "
                            "and restart it, or set sync.reload_command");
    if (kill(pid, SIGHUP) != 0)
        return journal_fail(&run->journal, EX_NOPERM, "cannot reload relayflowd[%ld]: %s",
                            (long)pid, strerror(errno));
    journal_change(&run->journal, "reloaded relayflowd[%ld]", (long)pid);
    return true;
}

bool reload_daemons(struct sync_run *run)
{
    const struct config *settings = run->settings;
    struct error error;
    if (run->store.dry)
        return true;
    if (settings->sync.reload_command)
        return would_load(run) &&
               run_command(run, (const char *[]){settings->sync.reload_command, NULL});
    errno = 0;
    int socket = endpoint_connect(&settings->socket, CONNECT_MS, &error);
    bool down = socket < 0 && (errno == ENOENT || errno == ECONNREFUSED);
    pid_t pid = find_daemon(settings, socket);
    if (socket >= 0)
        close(socket);
    return (down && !pid) || (would_load(run) && signal_daemon(run, pid));
}
