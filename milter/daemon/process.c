#include "daemon/process.h"

#include "daemon/callbacks.h"
#include "daemon/libmilter/socket.h"
#include "util/file.h"
#include "util/user.h"

#include <errno.h>
#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    THREAD_STACK_BYTES = 1 << 20
};

/* Each connection is a descriptor, and each message that waits for DNS a thread. */
static void make_room_for_connections(void)
{
    struct rlimit limit;
    pthread_attr_t attributes;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
#ifdef M_ARENA_MAX
    /* glibc reserves 64 MB for each further arena, until none is left for a thread's stack. */
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        mallopt(M_ARENA_MAX, 1);
#endif
    if (pthread_attr_init(&attributes) == 0) {
        pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
        pthread_setattr_default_np(&attributes);
        pthread_attr_destroy(&attributes);
    }
}

/* /run is empty after a boot, so the last directory of a path is made if it is missing. */
static bool make_directory_for(const char *path, const struct endpoint_access *access,
                               struct error *error)
{
    char directory[PATH_MAX];
    struct stat status;
    snprintf(directory, sizeof directory, "%.*s", SPAN_ARG(file_directory(path)));
    if (stat(directory, &status) == 0 || errno != ENOENT)
        return true;
    mode_t mask = umask(0);
    bool made = mkdir(directory, 0755) == 0 && lchown(directory, access->owner, (gid_t)-1) == 0;
    umask(mask);
    return made || file_explain(error, "make the directory", directory, errno);
}

static bool prepare(const struct endpoint *endpoint, const struct endpoint_access *access,
                    struct error *error)
{
    return endpoint->family != AF_UNIX || make_directory_for(endpoint->path, access, error);
}

static void remember(struct process *process, const struct endpoint *endpoint)
{
    if (endpoint->family == AF_UNIX)
        strings_add(&process->files, &process->arena, endpoint->path);
}

static bool listen_if_set(struct process *process, const char *name,
                          const struct endpoint *endpoint, const struct endpoint_access *access,
                          int *fd, struct error *error)
{
    if (!endpoint->family)
        return true;
    *fd = prepare(endpoint, access, error) ? endpoint_listen(endpoint, access, error) : -1;
    if (*fd < 0)
        return error_prefix(error, "%s: ", name);
    remember(process, endpoint);
    return true;
}

static bool write_pid_file(struct process *process, const struct endpoint_access *access,
                           struct error *error)
{
    const char *path = process->settings->pid_file;
    char text[32];
    if (!path)
        return true;
    snprintf(text, sizeof text, "%ld\n", (long)getpid());
    if (!make_directory_for(path, access, error) || !file_replace(path, 0644, span_of(text), error))
        return error_prefix(error, "pid_file: ");
    strings_add(&process->files, &process->arena, path);
    return true;
}

bool process_start(struct process *process, struct error *error)
{
    const struct config *settings = process->settings;
    struct user user = {.uid = (uid_t)-1, .gid = (gid_t)-1};
    process->metrics = process->socketmap = -1;
    if (settings->user && !user_find(settings->user, &user, error))
        return error_prefix(error, "user: ");
    struct endpoint_access access = {(uid_t)-1, (gid_t)-1, (mode_t)settings->socket_mode};
    if (geteuid() == 0) {
        access.owner = user.uid;
        access.group = user.gid;
    }
    if (settings->socket_group && !group_find(settings->socket_group, &access.group, error))
        return error_prefix(error, "socket_group: ");

    make_room_for_connections();
    if (!callbacks_register(error))
        return false;
    if (!prepare(&settings->socket, &access, error) ||
        !milter_socket_open(&settings->socket, &access, error))
        return error_prefix(error, "socket: ");
    remember(process, &settings->socket);
    return listen_if_set(process, "metrics", &settings->metrics, &access, &process->metrics,
                         error) &&
           listen_if_set(process, "mtls.socketmap", &settings->mtls.socketmap, &access,
                         &process->socketmap, error) &&
           write_pid_file(process, &access, error) &&
           (!settings->user || user_become(&user, error) || error_prefix(error, "user: "));
}

void process_remove_files(struct process *process)
{
    for (size_t i = 0; i < process->files.count; i++)
        unlink(process->files.items[i]);
    process->files = (struct strings){0};
    arena_free(&process->arena);
}
