#include "daemon/libmilter/socket.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

static uint16_t tcp_port; /* 0 for a unix socket */

static bool is_on_our_port(int fd)
{
    /* The port stands at the same place for IPv4 and IPv6. */
    struct sockaddr_in6 address = {0};
    socklen_t len = sizeof address;
    return getsockname(fd, (struct sockaddr *)&address, &len) == 0 &&
           (address.sin6_family == AF_INET || address.sin6_family == AF_INET6) &&
           ntohs(address.sin6_port) == tcp_port;
}

/* Accepted connections inherit the option. */
static void set_no_delay(void)
{
    int on = 1;
    for (int fd = 0; fd < 1024; fd++)
        if (is_on_our_port(fd))
            setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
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
    if (endpoint->family == AF_UNIX)
        return endpoint_set_access(endpoint, access, error);
    tcp_port = endpoint->port;
    set_no_delay();
    return true;
}

/* libmilter has no call for this. Its context has always begun with a thread id and the
 * descriptor; should that change, the test of the port fails and only speed is lost. */
int milter_socket_tcp(SMFICTX *context)
{
    int fd;
    if (!tcp_port)
        return -1;
    memcpy(&fd, (const char *)context + sizeof(pthread_t), sizeof fd);
    return is_on_our_port(fd) ? fd : -1;
}

void milter_socket_acknowledge(int fd)
{
    int on = 1;
    if (fd >= 0)
        setsockopt(fd, IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
}
