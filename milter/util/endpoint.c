#include "util/endpoint.h"

#include "util/file.h"
#include "util/ip.h"
#include "util/user.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static bool parse_path(const char *path, const char *directory, struct endpoint *endpoint,
                       struct error *error)
{
    bool relative = directory && path[0] != '/';
    int len = snprintf(endpoint->path, sizeof endpoint->path, "%s%s%s", relative ? directory : "",
                       relative ? "/" : "", path);
    if (!path[0])
        return error_set(error, "the socket's path is empty");
    if (len < 0 || (size_t)len >= sizeof endpoint->path)
        return error_set(error, "the socket's path has %d bytes, and the system allows %zu", len,
                         sizeof endpoint->path - 1);
    endpoint->family = AF_UNIX;
    return true;
}

static bool parse_inet(const char *text, int family, struct endpoint *endpoint)
{
    struct span host = span_of(text);
    struct span port;
    const char *colon = strrchr(text, ':');
    if (!span_cut(&host, '@', &port) && colon) {
        host = (struct span){text, (size_t)(colon - text)};
        port = span_of(colon + 1);
    }
    if (span_starts(host, "[") && host.p[host.len - 1] == ']')
        host = (struct span){host.p + 1, host.len - 2};
    uint64_t number;
    struct ip ip;
    bool literal = ip_parse(host, &ip);
    if (!span_to_number(port, UINT16_MAX, &number) || !number || host.len >= sizeof endpoint->host)
        return false;
    if (!literal && host.len && !span_is_word(host, ".-"))
        return false;
    if (literal)
        family = ip.version == 6 ? AF_INET6 : AF_INET;
    if (!host.len)
        host = span_of(family == AF_INET6 ? "::1" : "127.0.0.1");
    snprintf(endpoint->host, sizeof endpoint->host, "%.*s", SPAN_ARG(host));
    endpoint->family = family;
    endpoint->port = (uint16_t)number;
    return true;
}

bool endpoint_parse(const char *text, const char *directory, struct endpoint *endpoint,
                    struct error *error)
{
    struct span whole = span_of(text);
    *endpoint = (struct endpoint){0};
    if (span_starts(whole, "unix:") || span_starts(whole, "local:"))
        return parse_path(strchr(text, ':') + 1, directory, endpoint, error);
    if (span_starts(whole, "/"))
        return parse_path(text, NULL, endpoint, error);
    bool v6 = span_starts(whole, "inet6:");
    const char *rest = v6 || span_starts(whole, "inet:") ? strchr(text, ':') + 1 : text;
    return parse_inet(rest, v6 ? AF_INET6 : AF_INET, endpoint) ||
           error_set(error,
                     "\"%s\" is not a socket; write unix:/PATH, inet:PORT@HOST or inet6:PORT@HOST",
                     text);
}

const char *endpoint_format(const struct endpoint *endpoint, char text[ENDPOINT_TEXT_SIZE])
{
    if (endpoint->family == AF_UNIX)
        snprintf(text, ENDPOINT_TEXT_SIZE, "unix:%s", endpoint->path);
    else
        snprintf(text, ENDPOINT_TEXT_SIZE, "inet%s:%u@%s", endpoint->family == AF_INET6 ? "6" : "",
                 endpoint->port, endpoint->host);
    return text;
}

struct address {
    struct sockaddr_storage storage;
    socklen_t len;
};

static bool resolve(const struct endpoint *endpoint, struct address *address, struct error *error)
{
    if (endpoint->family == AF_UNIX) {
        struct sockaddr_un local = {.sun_family = AF_UNIX};
        memcpy(local.sun_path, endpoint->path, sizeof local.sun_path);
        memcpy(&address->storage, &local, sizeof local);
        address->len = sizeof local;
        return true;
    }
    struct addrinfo hints = {.ai_family = endpoint->family, .ai_socktype = SOCK_STREAM};
    struct addrinfo *found;
    char port[8];
    snprintf(port, sizeof port, "%u", endpoint->port);
    int status = getaddrinfo(endpoint->host, port, &hints, &found);
    if (status != 0) {
        error_set(error, "cannot find host %s: %s", endpoint->host, gai_strerror(status));
        return false;
    }
    memcpy(&address->storage, found->ai_addr, found->ai_addrlen);
    address->len = found->ai_addrlen;
    freeaddrinfo(found);
    return true;
}

/* Words errno, closes `fd` and returns -1 with errno kept. */
static int fail(int fd, const char *verb, const struct endpoint *endpoint, struct error *error)
{
    char text[ENDPOINT_TEXT_SIZE];
    int number = errno == EINPROGRESS ? ETIMEDOUT : errno;
    if (fd >= 0)
        close(fd);
    file_explain(error, verb,
                 endpoint->family == AF_UNIX ? endpoint->path : endpoint_format(endpoint, text),
                 number);
    return -1;
}

int endpoint_connect(const struct endpoint *endpoint, int timeout_ms, struct error *error)
{
    struct address address;
    struct timeval timeout = {timeout_ms / 1000, timeout_ms % 1000 * 1000};
    if (!resolve(endpoint, &address, error))
        return -1;
    int fd = socket(endpoint->family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0 ||
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) != 0 ||
        connect(fd, (struct sockaddr *)&address.storage, address.len) != 0)
        return fail(fd, "connect to", endpoint, error);
    return fd;
}

static bool clear_stale(const struct endpoint *endpoint, struct error *error)
{
    struct stat status;
    if (endpoint->family != AF_UNIX || lstat(endpoint->path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return error_set(error, "%s exists and is not a socket; move it away", endpoint->path);
    int fd = endpoint_connect(endpoint, 1000, error);
    if (fd >= 0) {
        close(fd);
        return error_set(error, "another process is listening on %s; stop it first",
                         endpoint->path);
    }
    if (errno != ECONNREFUSED)
        return false;
    return unlink(endpoint->path) == 0 ||
           file_explain(error, "remove the stale socket", endpoint->path, errno);
}

bool endpoint_set_access(const struct endpoint *endpoint, const struct endpoint_access *access,
                         struct error *error)
{
    char user[USER_NAME_SIZE];
    char group[USER_NAME_SIZE];
    if (endpoint->family != AF_UNIX || !access)
        return true;
    /* The directory may be the service user's, and we may still be root: follow no link. */
    if (lchown(endpoint->path, access->owner, access->group) != 0)
        return error_set(error, "cannot give %s to group %s: %s; fix: adduser %s %s",
                         endpoint->path, group_name(access->group, group), strerror(errno),
                         user_name(geteuid(), user), group);
    return fchmodat(AT_FDCWD, endpoint->path, access->mode, AT_SYMLINK_NOFOLLOW) == 0 ||
           file_explain(error, "set the mode of", endpoint->path, errno);
}

static int bind_socket(const struct endpoint *endpoint, struct error *error)
{
    struct address address;
    int on = 1;
    if (!resolve(endpoint, &address, error) || !clear_stale(endpoint, error))
        return -1;
    int fd = socket(endpoint->family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        bind(fd, (struct sockaddr *)&address.storage, address.len) != 0)
        return fail(fd, "listen on", endpoint, error);
    return fd;
}

bool endpoint_can_listen(const struct endpoint *endpoint, struct error *error)
{
    int fd = bind_socket(endpoint, error);
    if (fd < 0)
        return false;
    close(fd);
    if (endpoint->family == AF_UNIX)
        unlink(endpoint->path);
    return true;
}

int endpoint_listen(const struct endpoint *endpoint, const struct endpoint_access *access,
                    struct error *error)
{
    int on = 1;
    int fd = bind_socket(endpoint, error);
    if (fd < 0)
        return -1;
    if (!endpoint_set_access(endpoint, access, error)) {
        close(fd);
        return -1;
    }
    if (endpoint->family != AF_UNIX)
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return listen(fd, SOMAXCONN) == 0 ? fd : fail(fd, "listen on", endpoint, error);
}
