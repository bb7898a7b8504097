#include "pki/acme_responder.h"

#include "pki/acme.h"
#include "util/ip.h"
#include "util/log.h"
#include "util/text.h"

#include <errno.h>
#include <fcntl.h>
#include <microhttpd.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    CONNECTIONS_MAX = 512,
    CONNECTIONS_PER_ADDRESS_MAX = 32,
    IDLE_SECONDS = 10
};

/* These three return NULL, or why the token cannot be served. */
static const char *read_file(int directory, const char *token, struct buf *text)
{
    struct stat status;
    char room[ACME_BODY_MAX];
    int fd = openat(directory, token, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return errno == ENOENT   ? "unknown token"
               : errno == EACCES ? "the responder's user may not read its file"
                                 : "its file is a link, or cannot be opened";
    bool plain = fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
    ssize_t len = plain && status.st_size <= ACME_BODY_MAX ? read(fd, room, sizeof room) : 0;
    close(fd);
    buf_add(text, room, len > 0 ? (size_t)len : 0);
    return text->failed ? "out of memory" : plain && !status.st_size ? "its file is empty" : NULL;
}

static const char *read_answer(int directory, const char *token, struct buf *text,
                               struct span *answer)
{
    struct error ignored;
    const char *problem = read_file(directory, token, text);
    if (problem)
        return problem;
    *answer = text_decode(text, &ignored) ? acme_trim(buf_span(text)) : (struct span){0};
    return span_is(acme_token_of(*answer), token) ? NULL
                                                  : "its file does not hold TOKEN.THUMBPRINT";
}

static const char *find_answer(const struct acme_answers *answers, const char *token,
                               struct buf *text, struct span *answer)
{
    for (size_t i = 0; i < answers->fixed.count; i++) {
        *answer = span_of(answers->fixed.items[i]);
        if (span_is(acme_token_of(*answer), token))
            return NULL;
    }
    return answers->directory < 0 ? "unknown token"
                                  : read_answer(answers->directory, token, text, answer);
}

static enum MHD_Result reply(struct MHD_Connection *connection, unsigned status, struct span body)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body.len, (void *)body.p, MHD_RESPMEM_MUST_COPY);
    if (!response)
        return MHD_NO;
    MHD_add_response_header(response, "Content-Type",
                            status == MHD_HTTP_OK ? "application/octet-stream" : "text/plain");
    MHD_add_response_header(response, "Cache-Control", "no-store");
    if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, "Allow", "GET, HEAD");
    enum MHD_Result queued = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return queued;
}

static void log_request(struct MHD_Connection *connection, const char *token, const char *problem)
{
    const union MHD_ConnectionInfo *info =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    struct ip client = ip_from_sockaddr(info ? info->client_addr : NULL);
    char text[IP_TEXT_SIZE];
    log_info("%s asked for %s: %s", ip_format(&client, text), token, problem ? problem : "served");
}

static enum MHD_Result handle(void *answers, struct MHD_Connection *connection, const char *url,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **state)
{
    (void)version, (void)upload, (void)upload_size, (void)state;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return reply(connection, MHD_HTTP_METHOD_NOT_ALLOWED, span_of("method not allowed\n"));
    const char *token = span_starts(span_of(url), ACME_PATH) ? url + strlen(ACME_PATH) : "";
    struct buf text = {0};
    struct span answer = {0};
    bool found = acme_is_token(span_of(token));
    if (found) {
        const char *problem = find_answer(answers, token, &text, &answer);
        log_request(connection, token, problem);
        found = !problem;
    }
    enum MHD_Result queued = found ? reply(connection, MHD_HTTP_OK, answer)
                                   : reply(connection, MHD_HTTP_NOT_FOUND, span_of("not found\n"));
    buf_free(&text);
    return queued;
}

struct acme_responder *acme_responder_start(int listener, const struct acme_answers *answers,
                                            struct error *error)
{
    /* clang-format off */
    struct MHD_Daemon *daemon = MHD_start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, handle, (void *)answers,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS_MAX,
        MHD_OPTION_PER_IP_CONNECTION_LIMIT, (unsigned)CONNECTIONS_PER_ADDRESS_MAX,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
        MHD_OPTION_END);
    /* clang-format on */
    if (!daemon)
        error_set(error, "cannot start the HTTP server: %s", strerror(errno));
    return (struct acme_responder *)daemon;
}

void acme_responder_stop(struct acme_responder *responder)
{
    MHD_stop_daemon((struct MHD_Daemon *)responder);
}
