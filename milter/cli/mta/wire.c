#include "cli/mta/wire.h"

#include <arpa/inet.h>
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    LENGTH_BYTES = 4,
    PACKET_MAX = 4 << 20,
    READ_SIZE = 16384
};

void wire_add_number(struct wire *wire, uint32_t number)
{
    uint32_t bytes = htonl(number);
    buf_add(&wire->out, &bytes, sizeof bytes);
}

void wire_add_string(struct wire *wire, struct span text)
{
    buf_add_span(&wire->out, text);
    buf_addc(&wire->out, '\0');
}

void wire_begin(struct wire *wire, char command)
{
    wire->packet_start = wire->out.len;
    wire_add_number(wire, 0);
    buf_addc(&wire->out, command);
}

void wire_end(struct wire *wire)
{
    uint32_t length = htonl((uint32_t)(wire->out.len - wire->packet_start - LENGTH_BYTES));
    if (!wire->out.failed)
        memcpy(wire->out.data + wire->packet_start, &length, sizeof length);
}

static bool fail(struct wire *wire, int number, struct error *error)
{
    wire->broken = true;
    if (number == EAGAIN)
        return error_set(error, "the milter did not answer in time");
    if (number == EPIPE || number == ECONNRESET)
        return error_set(error, "the milter closed the connection; see its log");
    return error_set(error, "cannot talk to the milter: %s", strerror(number));
}

bool wire_flush(struct wire *wire, struct error *error)
{
    if (wire->out.failed)
        return fail(wire, ENOMEM, error);
    struct span rest = buf_span(&wire->out);
    while (rest.len) {
        ssize_t sent = send(wire->fd, rest.p, rest.len, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return fail(wire, errno, error);
        rest = span_skip(rest, sent > 0 ? (size_t)sent : 0);
    }
    buf_truncate(&wire->out, 0);
    return true;
}

/* Reads until `len` bytes are there that have not been consumed. */
static bool fill(struct wire *wire, size_t len, struct error *error)
{
    while (wire->in.len - wire->consumed < len) {
        char *room = buf_reserve(&wire->in, READ_SIZE);
        if (!room)
            return fail(wire, ENOMEM, error);
        ssize_t got = recv(wire->fd, room, READ_SIZE, 0);
        if (got == 0 || (got < 0 && errno != EINTR))
            return fail(wire, got ? errno : EPIPE, error);
        buf_commit(&wire->in, got > 0 ? (size_t)got : 0);
    }
    return true;
}

bool wire_receive(struct wire *wire, struct packet *packet, struct error *error)
{
    uint32_t length = 0;
    if (wire->consumed == wire->in.len) {
        buf_truncate(&wire->in, 0);
        wire->consumed = 0;
    }
    if (!wire_flush(wire, error) || !fill(wire, LENGTH_BYTES, error))
        return false;
    struct span head = span_skip(buf_span(&wire->in), wire->consumed);
    if (!packet_take_number(&head, &length) || !length || length > PACKET_MAX)
        return error_set(error, "what answers there is not a milter");
    if (!fill(wire, LENGTH_BYTES + length, error))
        return false;
    const char *start = wire->in.data + wire->consumed + LENGTH_BYTES;
    *packet = (struct packet){start[0], {start + 1, length - 1}};
    wire->consumed += LENGTH_BYTES + length;
    return true;
}

void wire_close(struct wire *wire)
{
    if (wire->fd >= 0)
        close(wire->fd);
    buf_free(&wire->out);
    buf_free(&wire->in);
}

bool packet_take_number(struct span *data, uint32_t *number)
{
    if (data->len < sizeof *number)
        return false;
    memcpy(number, span_take(data, sizeof *number).p, sizeof *number);
    *number = ntohl(*number);
    return true;
}
