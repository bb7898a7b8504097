/* For LD_PRELOAD: tells on standard error which TCP options are set, and on what kind of socket. */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int setsockopt(int fd, int level, int name, const void *value, socklen_t len)
{
    int listens = 0;
    int result = (int)syscall(SYS_setsockopt, fd, level, name, value, len);
    if (result == 0 && level == IPPROTO_TCP && *(const int *)value) {
        getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &listens, &(socklen_t){sizeof listens});
        dprintf(STDERR_FILENO, "TCP option %d on a %s\n", name,
                listens ? "listener" : "connection");
    }
    return result;
}
