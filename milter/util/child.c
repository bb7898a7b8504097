#include "util/child.h"

#include "util/clock.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    OUTPUT_MAX = 64 * 1024,
    POLL_MS = 2
};

/* Unlike a pipe, a file never makes either side wait. */
static int memory_file(struct span content)
{
    int fd = memfd_create("relayflow", MFD_CLOEXEC);
    if (fd >= 0 && content.len && pwrite(fd, content.p, content.len, 0) != (ssize_t)content.len) {
        close(fd);
        errno = ENOMEM;
        return -1;
    }
    return fd;
}

/* Returns an errno. */
static int spawn(struct child *child, const char *const *argv, int input)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none, all;
    char path[sizeof child->name + 16];
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_init(&actions);
    bool ready = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO) == 0 &&
                 posix_spawn_file_actions_adddup2(&actions, child->output, STDOUT_FILENO) == 0 &&
                 posix_spawn_file_actions_adddup2(&actions, child->output, STDERR_FILENO) == 0;
    char *const *words = (char *const *)argv;
    int failure =
        ready ? posix_spawnp(&child->pid, argv[0], &actions, &attributes, words, environ) : ENOMEM;
    /* cron's PATH, and that of su without a dash, lack it. */
    snprintf(path, sizeof path, "/usr/sbin/%s", child->name);
    if (failure == ENOENT && !strchr(argv[0], '/'))
        failure = posix_spawn(&child->pid, path, &actions, &attributes, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return failure;
}

bool child_start(struct child *child, const char *const *argv, struct span input, int timeout_ms,
                 struct error *error)
{
    *child = (struct child){.output = memory_file((struct span){0}),
                            .deadline_ms = clock_ms() + timeout_ms};
    snprintf(child->name, sizeof child->name, "%s", argv[0]);
    int fd = child->output < 0 ? -1 : memory_file(input);
    int failure = fd < 0 ? errno : spawn(child, argv, fd);
    if (fd >= 0)
        close(fd);
    if (!failure)
        return true;
    child_abandon(child);
    error_set(error, "cannot run %s: %s", argv[0], strerror(failure));
    errno = failure;
    return false;
}

static bool has_exited(const struct child *child)
{
    siginfo_t info = {0};
    return waitid(P_PID, (id_t)child->pid, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid;
}

bool child_is_done(const struct child *child)
{
    return has_exited(child) || clock_ms() >= child->deadline_ms;
}

/* All of it, less white space at either end. */
static void add_output(struct buf *output, int fd)
{
    struct buf all = {0};
    char block[4096];
    for (ssize_t len; !all.failed && (len = pread(fd, block, sizeof block, (off_t)all.len)) > 0;)
        buf_add(&all, block, (size_t)len);
    buf_add_span(output, span_trim(buf_span(&all)));
    output->failed |= all.failed;
    buf_free(&all);
}

bool child_finish(struct child *child, struct buf *output, struct error *error)
{
    while (!child_is_done(child))
        poll(NULL, 0, POLL_MS);
    bool late = !has_exited(child);
    if (late)
        kill(-child->pid, SIGKILL);
    int status = -1;
    while (waitpid(child->pid, &status, 0) < 0 && errno == EINTR)
        continue;

    char text[OUTPUT_MAX];
    ssize_t len = pread(child->output, text, sizeof text, 0);
    struct span said = span_trim((struct span){text, len > 0 ? (size_t)len : 0});
    if (output)
        add_output(output, child->output);
    child_abandon(child);
    if (late)
        return error_set(error, "%s did not end in time", child->name);
    return status == 0 || error_set(error, "%s failed with %s %d%s%.*s", child->name,
                                    WIFEXITED(status) ? "status" : "signal",
                                    WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status),
                                    said.len ? ": " : "", SPAN_ARG(said));
}

void child_abandon(struct child *child)
{
    if (child->output >= 0)
        close(child->output);
    child->output = -1;
    child->pid = 0;
}

bool child_run(const char *const *argv, struct span input, int timeout_ms, struct buf *output,
               struct error *error)
{
    struct child child;
    return child_start(&child, argv, input, timeout_ms, error) &&
           child_finish(&child, output, error);
}
