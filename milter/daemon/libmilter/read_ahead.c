#include "daemon/libmilter/read_ahead.h"

#include "util/span.h"

#include <arpa/inet.h>
#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/time.h>

/* A packet is its length, a command byte, and data. */
enum {
    LENGTH_BYTES = 4,
    HEAD_BYTES = 5,
    PEEK_BYTES = 8192,
    PACKET_BYTES_MAX = HEAD_BYTES + 65535, /* a chunk of the body */
    COMMAND_READ_ERROR = 4                 /* libmilter's SMFIC_RECVERR */
};

static _Thread_local struct {
    int fd;
    size_t len;
    size_t served;
    char bytes[PEEK_BYTES];
} ahead;

/* Should the served bytes not come out, the stream is out of step and must not be read further. */
void read_ahead_end(void)
{
    if (ahead.served > 0 &&
        recv(ahead.fd, ahead.bytes, ahead.served, MSG_DONTWAIT) != (ssize_t)ahead.served)
        shutdown(ahead.fd, SHUT_RDWR);
    ahead.len = ahead.served = 0;
}

#ifndef NO_READ_AHEAD
typedef char *packet_reader(int fd, struct timeval *timeout, char *command, ssize_t *len,
                            char *name);
packet_reader mi_rd_cmd;

static packet_reader *library_reader;

__attribute__((constructor)) static void find_library_reader(void)
{
    library_reader = (packet_reader *)dlsym(RTLD_NEXT, "mi_rd_cmd");
}

/* The size of the next packet if its head is here and it is ours to read, else 0. */
static size_t next_packet(void)
{
    size_t left = ahead.len - ahead.served;
    uint32_t length;

    if (left < HEAD_BYTES)
        return 0;
    memcpy(&length, ahead.bytes + ahead.served, sizeof length);
    length = ntohl(length);
    return length > 0 && length <= PACKET_BYTES_MAX - LENGTH_BYTES ? LENGTH_BYTES + length : 0;
}

/* Reads the data of a packet of which the peek showed only the start. The same call takes out all
 * that stands before it. */
static bool read_data(char *data, size_t len, const struct timeval *timeout)
{
    struct iovec parts[] = {{ahead.bytes, ahead.served + HEAD_BYTES}, {data, len}};
    struct pollfd more = {.fd = ahead.fd, .events = POLLIN};
    ssize_t got =
        recvmsg(ahead.fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2}, MSG_DONTWAIT);

    ahead.len = ahead.served = 0;
    if (got < (ssize_t)parts[0].iov_len)
        return false;
    for (size_t have = (size_t)got - parts[0].iov_len; have < len; have += (size_t)got) {
        int ready;
        do
            ready = poll(&more, 1, timeout ? (int)timeout->tv_sec * 1000 : -1);
        while (ready < 0 && errno == EINTR);
        got = ready > 0 ? recv(ahead.fd, data + have, len - have, MSG_DONTWAIT) : -1;
        if (got <= 0)
            return false;
    }
    return true;
}

char *mi_rd_cmd(int fd, struct timeval *timeout, char *command, ssize_t *len, char *name)
{
    /* libmilter leaves a readable connection only if poll fails. Never mix two streams then. */
    if (ahead.len > 0 && ahead.fd != fd) {
        shutdown(ahead.fd, SHUT_RDWR);
        ahead.len = ahead.served = 0;
    }
    if (ahead.len == 0) {
        ssize_t got = recv(fd, ahead.bytes, sizeof ahead.bytes, MSG_PEEK | MSG_DONTWAIT);
        ahead.fd = fd;
        ahead.len = got > 0 ? (size_t)got : 0;
    }
    size_t size = next_packet();
    char *data = size > HEAD_BYTES ? malloc(size - HEAD_BYTES + 1) : NULL;
    if (size != HEAD_BYTES && !data) {
        read_ahead_end();
        return library_reader(fd, timeout, command, len, name);
    }

    const char *packet = ahead.bytes + ahead.served;
    size_t data_len = size - HEAD_BYTES;
    *command = packet[LENGTH_BYTES];
    *len = (ssize_t)data_len;
    if (data)
        data[data_len] = '\0';
    if (size > ahead.len - ahead.served) {
        if (read_data(data, data_len, timeout))
            return data;
        free(data);
        *command = COMMAND_READ_ERROR;
        return NULL;
    }
    if (data)
        memcpy(data, packet + HEAD_BYTES, data_len);
    ahead.served += size;
    if (!next_packet())
        read_ahead_end();
    return data;
}
#endif
