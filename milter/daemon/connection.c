#include "daemon/connection.h"

#include "daemon/libmilter/macros.h"
#include "daemon/service.h"
#include "mail/xtext.h"

void connection_check_macros(struct connection *connection, SMFICTX *context, int step)
{
    if (connection && !macros_arrived(context, step, &connection->obeys)) {
        connection->macros_lost = true;
        connection->refusal = "out of memory, so the MTA's macros may be lost";
        connection_drop_message(connection);
    }
}

void connection_set_client(struct connection *connection, const char *name,
                           const struct sockaddr *address)
{
    connection->client = ip_from_sockaddr(address);
    /* Postfix shows sendmail(1) as localhost with port 0. An unknown address alone is no proof of
     * being local: XCLIENT can leave it so, too. */
    bool portless = !address || (ip_is_loopback(&connection->client) &&
                                 !((const struct sockaddr_in *)(const void *)address)->sin_port);
    connection->submitted = (address && address->sa_family == AF_UNIX) ||
                            (portless && span_is(span_of(name), "localhost"));
    connection->helo[0] = '\0';
}

static struct message *start(const struct connection *connection, SMFICTX *context,
                             struct engine *engine, const char *sender)
{
    struct arena scratch = {0};
    /* Sendmail's version is a bare number; Postfix puts its name first. */
    bool sendmail = span_starts(span_of(macros_get(context, "v")), "8.");
    const char *login = macros_get(context, "{auth_authen}");
    /* Empty for a verified certificate without a common name. */
    const char *subject = smfi_getsymval(context, "{cert_subject}");
    const struct envelope envelope = {
        .mta_name = macros_get(context, "j"),
        .service = macros_get(context, "{daemon_name}"),
        .sendmail = sendmail,
        .strips_space = !(connection->steps & SMFIP_HDR_LEADSPC),
        .asks_at_rcpt = !(connection->steps & SMFIP_NR_RCPT),
        .client = connection->client,
        .submitted = connection->submitted,
        .helo = connection->helo[0] ? connection->helo : NULL,
        .login = login && sendmail ? xtext_decode(&scratch, login) : login,
        .sender = sender,
        .peer = mtls_peer_from_macros(&scratch, sendmail, subject, macros_get(context, "{verify}")),
        .now = time(NULL),
    };
    struct message *message = scratch.failed ? NULL : message_start(engine, &envelope);
    arena_free(&scratch);
    return message;
}

void connection_start_message(struct connection *connection, SMFICTX *context, const char *sender)
{
    connection_drop_message(connection);
    if (connection->macros_lost)
        return;
    /* Counted before the engine is taken, so that stopping cannot slip between the two. */
    service_begin_message();
    struct engine *engine = service_engine();
    connection->message = engine ? start(connection, context, engine, sender) : NULL;
    connection->refusal = engine ? "out of memory" : "the daemon is stopping";
    engine_release(engine);
    if (!connection->message)
        service_end_message();
}

void connection_drop_message(struct connection *connection)
{
    if (connection->message) {
        message_free(connection->message);
        service_end_message();
    }
    connection->message = NULL;
}
