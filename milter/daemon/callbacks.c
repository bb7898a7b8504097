#include "daemon/callbacks.h"

#include "daemon/libmilter/macros.h"
#include "daemon/libmilter/read_ahead.h"
#include "daemon/libmilter/socket.h"
#include "daemon/libmilter/waiting.h"
#include "daemon/metrics.h"
#include "daemon/service.h"
#include "daemon/verdict.h"

#include <stdio.h>
#include <stdlib.h>

#define NEEDED_ACTIONS (SMFIF_ADDHDRS | SMFIF_CHGHDRS)
#define WANTED_ACTIONS (NEEDED_ACTIONS | SMFIF_QUARANTINE | SMFIF_SETSYMLIST)

/* Verdicts wait for the end of the message, so earlier steps need no round trip. */
#define WANTED_STEPS                                                                               \
    (SMFIP_NR_CONN | SMFIP_NR_HELO | SMFIP_NR_MAIL | SMFIP_NR_RCPT | SMFIP_NR_HDR | SMFIP_NR_EOH | \
     SMFIP_NR_BODY | SMFIP_NODATA | SMFIP_NOUNKNOWN | SMFIP_HDR_LEADSPC)

static sfsistat on_negotiate(SMFICTX *context, unsigned long actions, unsigned long steps,
                             unsigned long unused2, unsigned long unused3,
                             unsigned long *our_actions, unsigned long *our_steps,
                             unsigned long *our2, unsigned long *our3)
{
    (void)unused2;
    (void)unused3;
    if ((actions & NEEDED_ACTIONS) != NEEDED_ACTIONS) {
        log_error("the MTA does not let milters add and remove header fields");
        return SMFIS_REJECT;
    }
    struct connection *connection = smfi_getpriv(context);
    if (!connection) {
        connection = service_is_stopping() ? NULL : calloc(1, sizeof *connection);
        if (!connection)
            return SMFIS_REJECT;
        smfi_setpriv(context, connection);
        metrics_count_connection(1);
    }
    *our_actions = actions & WANTED_ACTIONS;
    struct engine *engine = service_engine();
    if (engine && engine_answers_recipients(engine))
        steps &= ~(unsigned long)SMFIP_NR_RCPT;
    engine_release(engine);
    *our_steps = connection->steps = steps & WANTED_STEPS;
    *our2 = *our3 = 0;
    connection->tcp = milter_socket_tcp(context);
    if (actions & SMFIF_SETSYMLIST)
        macros_ask(context);
    return SMFIS_CONTINUE;
}

static sfsistat go_on(const struct connection *connection, unsigned long no_reply)
{
    if (!connection)
        return SMFIS_TEMPFAIL;
    return connection->steps & no_reply ? SMFIS_NOREPLY : SMFIS_CONTINUE;
}

static struct connection *begin_step(SMFICTX *context)
{
    waiting_allow(NULL);
    return smfi_getpriv(context);
}

static sfsistat on_connect(SMFICTX *context, char *name, _SOCK_ADDR *address)
{
    struct connection *connection = begin_step(context);
    connection_check_macros(connection, context, SMFIM_CONNECT);
    if (connection) {
        connection_set_client(connection, name, address);
        milter_socket_acknowledge(connection->tcp);
    }
    return go_on(connection, SMFIP_NR_CONN);
}

static sfsistat on_helo(SMFICTX *context, char *name)
{
    struct connection *connection = begin_step(context);
    connection_check_macros(connection, context, SMFIM_HELO);
    /* A name that does not fit is no domain, and its beginning must not pass for one. */
    if (connection)
        snprintf(connection->helo, sizeof connection->helo, "%s",
                 name && strlen(name) < sizeof connection->helo ? name : "");
    return go_on(connection, SMFIP_NR_HELO);
}

static sfsistat on_sender(SMFICTX *context, char **words)
{
    struct connection *connection = begin_step(context);
    connection_check_macros(connection, context, SMFIM_ENVFROM);
    if (connection) {
        milter_socket_acknowledge(connection->tcp);
        connection_start_message(connection, context, words[0]);
    }
    macros_blank(context, "{auth_authen}");
    macros_blank(context, "{mail_addr}");
    return go_on(connection, SMFIP_NR_MAIL);
}

static sfsistat on_recipient(SMFICTX *context, char **words)
{
    struct connection *connection = begin_step(context);
    connection_check_macros(connection, context, SMFIM_ENVRCPT);
    const struct outcome *refusal = NULL;
    if (connection && connection->message)
        refusal =
            message_recipient(connection->message, words[0], macros_get(context, "{rcpt_addr}"));
    macros_blank(context, "{rcpt_addr}");
    return refusal ? verdict_refuse_recipient(context, refusal) : go_on(connection, SMFIP_NR_RCPT);
}

static sfsistat on_header(SMFICTX *context, char *name, char *value)
{
    struct connection *connection = begin_step(context);
    if (connection && connection->message)
        message_header(connection->message, span_of(name), span_of(value));
    return go_on(connection, SMFIP_NR_HDR);
}

static sfsistat on_end_of_header(SMFICTX *context)
{
    struct connection *connection = begin_step(context);
    if (connection && connection->message)
        message_end_headers(connection->message);
    return go_on(connection, SMFIP_NR_EOH);
}

static sfsistat on_body(SMFICTX *context, unsigned char *chunk, size_t len)
{
    struct connection *connection = begin_step(context);
    if (connection && connection->message)
        message_body(connection->message, (struct span){(const char *)chunk, len});
    return go_on(connection, SMFIP_NR_BODY);
}

static sfsistat on_end_of_message(SMFICTX *context)
{
    struct connection *connection = begin_step(context);
    if (!connection)
        return SMFIS_TEMPFAIL;
    sfsistat status = verdict_deliver(connection, context);
    connection_drop_message(connection);
    return status;
}

static sfsistat on_abort(SMFICTX *context)
{
    struct connection *connection = smfi_getpriv(context);
    if (connection)
        connection_drop_message(connection);
    return SMFIS_CONTINUE;
}

static sfsistat on_close(SMFICTX *context)
{
    struct connection *connection = smfi_getpriv(context);
    read_ahead_end();
    if (connection) {
        connection_drop_message(connection);
        free(connection);
        smfi_setpriv(context, NULL);
        metrics_count_connection(-1);
    }
    return SMFIS_CONTINUE;
}

bool callbacks_register(struct error *error)
{
    const struct smfiDesc description = {
        .xxfi_name = "relayflowd",
        .xxfi_version = SMFI_VERSION,
        .xxfi_flags = NEEDED_ACTIONS,
        .xxfi_negotiate = on_negotiate,
        .xxfi_connect = on_connect,
        .xxfi_helo = on_helo,
        .xxfi_envfrom = on_sender,
        .xxfi_envrcpt = on_recipient,
        .xxfi_header = on_header,
        .xxfi_eoh = on_end_of_header,
        .xxfi_body = on_body,
        .xxfi_eom = on_end_of_message,
        .xxfi_abort = on_abort,
        .xxfi_close = on_close,
    };
    /* libmilter hangs up on a larger field. Leave room for one that gets our own, clear reply. */
    smfi_setmaxdatasize(2 * HEADER_BYTES_MAX - 1);
    return smfi_register(description) == MI_SUCCESS ||
           error_set(error, "libmilter refuses us; was relayflowd built for another version?");
}
