#include "daemon/socketmap.h"

#include "daemon/socketmap_query.h"
#include "util/clock.h"
#include "util/thread.h"

#include <errno.h>
#include <poll.h>
#include <unistd.h>

enum {
    CLIENTS_MAX = 256,
    IDLE_MS = 60 * 1000,   /* Postfix hangs up after 10 idle seconds */
    REQUEST_MS = 5 * 1000, /* from a request's first byte to its last, and to send a reply */
    PAUSE_MS = 100,
    STACK_SIZE = 512 * 1024
};

enum client_state {
    CLIENT_FREE,
    CLIENT_WAITING, /* for a request */
    CLIENT_ANSWERING,
    CLIENT_ENDED, /* its thread is yet to be joined */
};

/* Each client has a thread, so that one which waits for DNS delays no other. */
struct client {
    enum client_state state;
    int fd;
    int64_t since_us;
    pthread_t thread;
};

static struct {
    bool started;
    int listener;
    struct engine *(*current)(void);
    pthread_t acceptor;
    atomic_bool stopping;
    pthread_mutex_t lock; /* over each client's state, time and the closing of its descriptor */
    pthread_cond_t changed;
    struct client clients[CLIENTS_MAX];
} service = {.lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};

static void set_state(struct client *client, enum client_state state)
{
    pthread_mutex_lock(&service.lock);
    client->state = state;
    client->since_us = clock_us();
    if (state == CLIENT_ENDED)
        close(client->fd);
    pthread_cond_signal(&service.changed);
    pthread_mutex_unlock(&service.lock);
}

static bool send_reply(int fd, const char *text)
{
    struct buf frame = {0};
    buf_addf(&frame, "%zu:%s,", strlen(text), text);
    bool sent =
        !frame.failed && send(fd, frame.data, frame.len, MSG_NOSIGNAL) == (ssize_t)frame.len;
    buf_free(&frame);
    return sent;
}

static bool answer(struct client *client, struct span key)
{
    struct arena arena = {0};
    const char *reply = "TEMP relayflowd is stopping";
    set_state(client, CLIENT_ANSWERING);
    struct engine *engine = service.current();
    if (engine) {
        struct dns_session *dns = dns_session_start(engine->resolver, &arena);
        reply = socketmap_answer(&arena, dns, (uint16_t)engine->config->mtls.client_mx_type, key);
        dns_session_end(dns);
        engine_release(engine);
    }
    /* Postfix's own line about the deferred message says only "client TLS configuration problem".
     */
    if (span_starts(span_of(reply), "TEMP "))
        log_warning("socketmap: mail is held: %s", reply + strlen("TEMP "));
    bool sent = send_reply(client->fd, reply);
    arena_free(&arena);
    set_state(client, CLIENT_WAITING);
    return sent;
}

/* How many bytes arrived; 0 if none will in time. */
static size_t receive(int fd, char *room, size_t size, int64_t deadline)
{
    struct pollfd wanted = {.fd = fd, .events = POLLIN};
    int64_t left = deadline - clock_ms();
    ssize_t got = left > 0 && poll(&wanted, 1, (int)left) > 0 ? recv(fd, room, size, 0) : 0;
    return got > 0 ? (size_t)got : 0;
}

/* Reads and answers one request. `pending` holds *len bytes that have arrived already. */
static bool exchange(struct client *client, char pending[SOCKETMAP_REQUEST_MAX], size_t *len)
{
    if (!*len)
        *len = receive(client->fd, pending, SOCKETMAP_REQUEST_MAX, clock_ms() + IDLE_MS);
    int64_t deadline = clock_ms() + REQUEST_MS;
    struct span input = {pending, *len};
    struct span key;
    enum socketmap_parse parse;
    while ((parse = socketmap_parse(&input, &key)) == SOCKETMAP_PARTIAL) {
        size_t room = SOCKETMAP_REQUEST_MAX - input.len;
        size_t got = input.len ? receive(client->fd, pending + input.len, room, deadline) : 0;
        if (!got)
            return false;
        input.len += got;
    }
    if (parse == SOCKETMAP_MALFORMED) {
        send_reply(client->fd, "PERM not a socketmap request, or too long");
        return false;
    }
    bool answered = answer(client, key);
    memmove(pending, input.p, input.len);
    *len = input.len;
    return answered;
}

static void *serve(void *argument)
{
    struct client *client = argument;
    char pending[SOCKETMAP_REQUEST_MAX];
    size_t len = 0;
    while (!service.stopping && exchange(client, pending, &len))
        continue;
    set_state(client, CLIENT_ENDED);
    return NULL;
}

/* With the lock held: a free place, waited for if need be. The client that has been silent longest
 * gives way, since Postfix connects again when it finds its idle connection closed. A request that
 * has arrived is still answered. */
static struct client *make_room(void)
{
    for (;;) {
        struct client *oldest = NULL;
        for (struct client *each = service.clients; each < service.clients + CLIENTS_MAX; each++) {
            if (each->state == CLIENT_ENDED)
                pthread_join(each->thread, NULL);
            if (each->state == CLIENT_ENDED || each->state == CLIENT_FREE)
                return each;
            if (each->state == CLIENT_WAITING && (!oldest || each->since_us < oldest->since_us))
                oldest = each;
        }
        if (oldest)
            shutdown(oldest->fd, SHUT_RD);
        pthread_cond_wait(&service.changed, &service.lock);
    }
}

/* Returns an errno. */
static int admit(int fd)
{
    struct timeval timeout = {.tv_sec = REQUEST_MS / 1000};
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    pthread_mutex_lock(&service.lock);
    struct client *client = make_room();
    *client = (struct client){.state = CLIENT_WAITING, .fd = fd, .since_us = clock_us()};
    int number = thread_start(&client->thread, STACK_SIZE, serve, client);
    if (number) {
        client->state = CLIENT_FREE;
        close(fd);
    }
    pthread_mutex_unlock(&service.lock);
    return number;
}

static void *accept_clients(void *unused)
{
    int reported = 0;
    while (!service.stopping) {
        int fd = accept4(service.listener, NULL, NULL, SOCK_CLOEXEC);
        int number = fd < 0 ? errno : admit(fd);
        if (number == ECONNABORTED || number == EINTR || service.stopping)
            continue;
        if (number && number != reported)
            log_warning("socketmap: cannot take a connection: %s", strerror(number));
        if (number)
            poll(NULL, 0, PAUSE_MS);
        reported = number;
    }
    return unused;
}

bool socketmap_start(int listener, struct engine *(*current)(void), struct error *error)
{
    service.listener = listener;
    service.current = current;
    service.stopping = false;
    int number = thread_start(&service.acceptor, STACK_SIZE, accept_clients, NULL);
    service.started = number == 0;
    if (service.started)
        return true;
    close(listener);
    return error_set(error, "cannot start the socketmap service: %s", strerror(number));
}

void socketmap_stop(void)
{
    if (!service.started)
        return;
    service.started = false;
    service.stopping = true;
    shutdown(service.listener, SHUT_RDWR);
    pthread_join(service.acceptor, NULL);
    close(service.listener);
    for (struct client *each = service.clients; each < service.clients + CLIENTS_MAX; each++) {
        pthread_mutex_lock(&service.lock);
        bool has_thread = each->state != CLIENT_FREE;
        if (has_thread && each->state != CLIENT_ENDED)
            shutdown(each->fd, SHUT_RD);
        pthread_mutex_unlock(&service.lock);
        if (has_thread)
            pthread_join(each->thread, NULL);
        each->state = CLIENT_FREE;
    }
}
