#include "daemon/libmilter/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <sys/select.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static int listener;
static struct sockaddr_storage own_address; /* of no family until libmilter listens */
static bool tuned;

/* Takes the place of the C library's. That shows us libmilter's listener. And a libmilter built
 * with select() hangs up on descriptors from FD_SETSIZE on, while each look-up that waits holds a
 * socket. So later ones leave the low descriptors to the MTA, if the limit on open files allows. */
int socket(int domain, int type, int protocol)
{
    int low = (int)syscall(SYS_socket, domain, type, protocol);
    if (!own_address.ss_family)
        return listener = low;
    int high = low < 0 ? low : fcntl(low, F_DUPFD_CLOEXEC, FD_SETSIZE);
    if (high >= 0)
        close(low);
    return high >= 0 ? high : low;
}

bool milter_socket_open(const struct endpoint *endpoint, const struct endpoint_access *access,
                        struct error *error)
{
    char text[ENDPOINT_TEXT_SIZE];
    /* libmilter tells only syslog why it cannot bind, so try it ourselves first. */
    if (!endpoint_can_listen(endpoint, error))
        return false;
    endpoint_format(endpoint, text);
    mode_t mask = umask(0177);
    bool open = smfi_setconn(text) == MI_SUCCESS && smfi_setbacklog(SOMAXCONN) == MI_SUCCESS &&
                smfi_opensocket(false) == MI_SUCCESS;
    umask(mask);
    if (!open)
        return error_set(error, "libmilter cannot listen on %s: %s", text, strerror(errno));
    getsockname(listener, (struct sockaddr *)&own_address, &(socklen_t){sizeof own_address});
    if (endpoint->family == AF_UNIX)
        return endpoint_set_access(endpoint, access, error);
#ifndef NO_TCP_TUNING
    /* Accepted connections inherit the option. */
    tuned = setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) == 0;
#endif
    return true;
}

void milter_socket_knock(void)
{
    int fd = socket(own_address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    (void)connect(fd, (struct sockaddr *)&own_address, sizeof(struct sockaddr_un));
    close(fd);
}

/* libmilter has no call for this. Its context has always begun with a thread id and the
 * descriptor; should that change, what we find lacks the option and only speed is lost. */
int milter_socket_tcp(SMFICTX *context)
{
    int fd;
    int on = 0;
    if (!tuned)
        return -1;
    memcpy(&fd, (const char *)context + sizeof(pthread_t), sizeof fd);
    getsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, &(socklen_t){sizeof on});
    return on ? fd : -1;
}

void milter_socket_acknowledge(int fd)
{
    if (fd >= 0)
        setsockopt(fd, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
}
