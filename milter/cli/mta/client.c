#include "cli/mta/client.h"

#include "cli/mta/macros.h"
#include "cli/mta/reply.h"

#include <libmilter/mfapi.h>
#include <netinet/tcp.h>
#include <stdlib.h>

enum {
    FLUSH_AT = 65536,
    CLIENT_PORT = 49152
};

struct step {
    char command;
    int macros;      /* SMFIM_*: which list goes before it */
    long omitted;    /* SMFIP_*: the flag by which a milter declines it */
    long unanswered; /* and the one by which it promises no reply */
};

static const struct step step_connect = {SMFIC_CONNECT, SMFIM_CONNECT, SMFIP_NOCONNECT,
                                         SMFIP_NR_CONN};
static const struct step step_helo = {SMFIC_HELO, SMFIM_HELO, SMFIP_NOHELO, SMFIP_NR_HELO};
static const struct step step_mail = {SMFIC_MAIL, SMFIM_ENVFROM, SMFIP_NOMAIL, SMFIP_NR_MAIL};
static const struct step step_rcpt = {SMFIC_RCPT, SMFIM_ENVRCPT, SMFIP_NORCPT, SMFIP_NR_RCPT};
static const struct step step_data = {SMFIC_DATA, SMFIM_DATA, SMFIP_NODATA, SMFIP_NR_DATA};
static const struct step step_header = {SMFIC_HEADER, SMFIM_EOH, SMFIP_NOHDRS, SMFIP_NR_HDR};
static const struct step step_eoh = {SMFIC_EOH, SMFIM_EOH, SMFIP_NOEOH, SMFIP_NR_EOH};
static const struct step step_body = {SMFIC_BODY, SMFIM_EOM, SMFIP_NOBODY, SMFIP_NR_BODY};
static const struct step step_end = {SMFIC_BODYEOB, SMFIM_EOM, 0, 0};

struct mta {
    struct wire wire;
    struct mta_macros macros;
    uint32_t version;
    uint32_t flags;             /* SMFIP_* */
    struct mta_replies replies; /* to the message under way */
    struct mta_replies greeted; /* to the connection and HELO, which hold for every message */
    struct mta_result greeting;
    struct buf data; /* of the next step */
    struct arena arena;
};

static bool negotiate(struct mta *mta, struct error *error)
{
    struct packet packet;
    wire_begin(&mta->wire, SMFIC_OPTNEG);
    wire_add_number(&mta->wire, SMFI_PROT_VERSION);
    wire_add_number(&mta->wire, SMFI_CURR_ACTS);
    wire_add_number(&mta->wire, SMFI_CURR_PROT);
    wire_end(&mta->wire);
    if (!wire_receive(&mta->wire, &packet, error))
        return false;
    if (packet.command != SMFIC_OPTNEG || !packet_take_number(&packet.data, &mta->version) ||
        !packet_take_number(&packet.data, &mta->replies.actions) ||
        !packet_take_number(&packet.data, &mta->flags) ||
        !mta_macros_request(&mta->macros, &mta->arena, packet.data))
        return error_set(error, "the milter did not negotiate");
    if (mta->version < 4)
        mta->flags |= SMFIP_NODATA;
    mta->replies.leading_space = mta->flags & SMFIP_HDR_LEADSPC;
    return true;
}

/* Takes one step, unless the milter has decided. Macros go out even for a declined step. */
static bool take_step(struct mta *mta, const struct step *step, struct span data,
                      struct error *error)
{
    if (mta->replies.decided)
        return true;
    mta_macros_send(&mta->macros, &mta->wire, step->command, step->macros);
    if (mta->flags & step->omitted)
        return true;
    wire_begin(&mta->wire, step->command);
    buf_add_span(&mta->wire.out, data);
    wire_end(&mta->wire);
    if (mta->flags & step->unanswered)
        return mta->wire.out.len < FLUSH_AT || wire_flush(&mta->wire, error);
    return mta_replies_read(&mta->replies, &mta->wire, step->command, error);
}

/* take_step with `data`, whose last string it terminates, and which it empties. */
static bool take_text_step(struct mta *mta, const struct step *step, struct error *error)
{
    buf_addc(&mta->data, '\0');
    bool ok = mta->data.failed ? error_set(error, "out of memory")
                               : take_step(mta, step, buf_span(&mta->data), error);
    buf_truncate(&mta->data, 0);
    return ok;
}

static bool greet(struct mta *mta, const struct envelope *session, struct error *error)
{
    const char *address = mta->macros.client_address;
    unsigned port = session->submitted ? 0 : CLIENT_PORT;
    bool local = session->submitted || ip_is_loopback(&session->client);
    if (local)
        buf_adds(&mta->data, "localhost");
    else
        buf_addf(&mta->data, "[%s]", address);
    buf_addc(&mta->data, '\0');
    buf_addc(&mta->data, strchr(address, ':') ? SMFIA_INET6 : SMFIA_INET);
    buf_add(&mta->data, (const uint8_t[]){(uint8_t)(port >> 8), (uint8_t)port}, 2);
    buf_adds(&mta->data, address);
    if (!take_text_step(mta, &step_connect, error))
        return false;
    buf_adds(&mta->data, session->helo ? session->helo : "localhost");
    return take_text_step(mta, &step_helo, error);
}

struct mta *mta_open(const struct endpoint *milter, const struct envelope *session, int timeout_ms,
                     struct error *error)
{
    struct mta *mta = calloc(1, sizeof *mta);
    int on = 1;
    if (!mta)
        return error_null(error, "out of memory");
    mta_macros_start(&mta->macros, session);
    mta->replies = (struct mta_replies){.arena = &mta->arena, .result = &mta->greeting};
    mta->wire.fd = endpoint_connect(milter, timeout_ms, error);
    if (mta->wire.fd >= 0 && milter->family != AF_UNIX)
        setsockopt(mta->wire.fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    if (mta->wire.fd < 0 || !negotiate(mta, error) || !greet(mta, session, error)) {
        mta_close(mta);
        return NULL;
    }
    mta->greeted = mta->replies;
    return mta;
}

static struct span without_brackets(const char *address)
{
    struct span text = span_of(address);
    bool bracketed = span_starts(text, "<") && text.p[text.len - 1] == '>';
    return bracketed ? (struct span){text.p + 1, text.len - 2} : text;
}

static bool send_address(struct mta *mta, const struct step *step, struct span address,
                         struct error *error)
{
    buf_addf(&mta->data, "<%.*s>", SPAN_ARG(address));
    return take_text_step(mta, step, error);
}

/* A refusal at RCPT is for that recipient alone. The first one accepted brings the queue id. */
static bool send_recipients(struct mta *mta, const struct mta_message *message, struct error *error)
{
    struct mta_result *result = mta->replies.result;
    for (size_t i = 0; i < message->recipients.count && !mta->replies.decided; i++) {
        mta->macros.recipient = without_brackets(message->recipients.items[i]);
        if (!send_address(mta, &step_rcpt, mta->macros.recipient, error))
            return false;
        if (result->verdict != MTA_DEFER && result->verdict != MTA_REJECT) {
            mta->macros.queue_id = message->queue_id;
            continue;
        }
        strings_add(&result->refused, mta->replies.arena, message->recipients.items[i]);
        if (result->refused.count < message->recipients.count) {
            result->verdict = MTA_ACCEPT;
            result->reply = NULL;
            mta->replies.decided = false;
        }
    }
    mta->macros.queue_id = message->queue_id;
    return true;
}

/* Folds are bare LF, and a NUL would end the value. */
static bool send_field(struct mta *mta, const struct header *field, struct error *error)
{
    struct span value = field->value;
    if (!mta->replies.leading_space)
        span_take_char(&value, ' ');
    value.len = value.len ? strnlen(value.p, value.len) : 0;
    buf_add_span(&mta->data, field->name);
    buf_addc(&mta->data, '\0');
    for (bool more = true; more;) {
        struct span piece;
        more = span_cut(&value, '\r', &piece);
        buf_add_span(&mta->data, piece);
        if (more && !span_starts(value, "\n"))
            buf_addc(&mta->data, '\r');
    }
    return take_text_step(mta, &step_header, error);
}

static bool send_content(struct mta *mta, const struct mta_message *message, struct error *error)
{
    static const struct span nothing;
    bool ok = take_step(mta, &step_data, nothing, error);
    for (size_t i = 0; ok && i < message->headers.count; i++)
        ok = send_field(mta, &message->headers.fields[i], error);
    ok = ok && take_step(mta, &step_eoh, nothing, error);
    mta->replies.skipping = false;
    for (struct span rest = message->body; ok && rest.len && !mta->replies.skipping;) {
        struct span chunk = {rest.p, rest.len < MILTER_CHUNK_SIZE ? rest.len : MILTER_CHUNK_SIZE};
        ok = take_step(mta, &step_body, chunk, error);
        rest = span_skip(rest, chunk.len);
    }
    return ok && take_step(mta, &step_end, nothing, error);
}

static void queue_notice(struct mta *mta, char command)
{
    wire_begin(&mta->wire, command);
    wire_end(&mta->wire);
}

bool mta_send(struct mta *mta, struct arena *arena, const struct mta_message *message,
              struct mta_result *result, struct error *error)
{
    *result = (struct mta_result){.verdict = mta->greeting.verdict,
                                  .reply = arena_strdup(arena, mta->greeting.reply),
                                  .body = message->body};
    headers_append_all(&result->headers, arena, &message->headers);
    mta->replies = mta->greeted;
    mta->replies.arena = arena;
    mta->replies.result = result;
    mta->macros.queue_id = NULL;
    mta->macros.recipient = span_of(NULL);
    mta->macros.sender = without_brackets(message->sender);

    bool ok = send_address(mta, &step_mail, mta->macros.sender, error) &&
              send_recipients(mta, message, error) && send_content(mta, message, error);
    if (mta->replies.body_replaced) {
        result->body.len = mta->replies.body.len;
        result->body.p = arena_take(arena, &mta->replies.body);
    }
    if (!ok)
        return false;
    if (!mta->greeted.decided)
        queue_notice(mta, SMFIC_ABORT);
    return !arena->failed || error_set(error, "out of memory");
}

void mta_close(struct mta *mta)
{
    struct error ignored;
    if (!mta)
        return;
    /* After a failed write, another would only wait out the time once more. */
    if (mta->wire.fd >= 0 && !mta->wire.broken) {
        queue_notice(mta, SMFIC_QUIT);
        wire_flush(&mta->wire, &ignored);
    }
    wire_close(&mta->wire);
    buf_free(&mta->data);
    arena_free(&mta->arena);
    free(mta);
}

const char *mta_verdict_name(enum mta_verdict verdict)
{
    static const char *const names[] = {"accept", "defer", "reject", "discard", "quarantine"};
    return names[verdict];
}
