#include "cli/mta/macros.h"

#include <libmilter/mfapi.h>

void mta_macros_start(struct mta_macros *macros, const struct envelope *session)
{
    /* The defaults of milter_connect_macros and its like, in postconf(5). */
    *macros = (struct mta_macros){
        .session = session,
        .lists = {[SMFIM_CONNECT] = "j {daemon_name} {daemon_addr} v _",
                  [SMFIM_HELO] = ("{tls_version} {cipher} {cipher_bits} {cert_subject} "
                                  "{cert_issuer}"),
                  [SMFIM_ENVFROM] = ("i {auth_type} {auth_authen} {auth_author} {mail_addr} "
                                     "{mail_host} {mail_mailer}"),
                  [SMFIM_ENVRCPT] = "i {rcpt_addr} {rcpt_host} {rcpt_mailer}",
                  [SMFIM_DATA] = "i",
                  [SMFIM_EOH] = "i",
                  [SMFIM_EOM] = "i"},
        .client_address = "127.0.0.1",
    };
    if (session->client.version && !session->submitted)
        ip_format(&session->client, macros->client_address);
}

bool mta_macros_request(struct mta_macros *macros, struct arena *arena, struct span lists)
{
    while (lists.len) {
        uint32_t stage;
        struct span names;
        if (!packet_take_number(&lists, &stage) || !span_cut(&lists, '\0', &names))
            return false;
        if (stage < MACRO_STAGES)
            macros->lists[stage] = arena_copy(arena, names);
    }
    return !arena->failed;
}

/* Its pointer is NULL for a macro that has no value. */
static struct span value_of(const struct mta_macros *macros, struct span name)
{
    const struct envelope *session = macros->session;
    const char *host = session->mta_name ? session->mta_name : "localhost";
    const char *subject = session->peer.verified ? session->peer.name : NULL;
    if (span_starts(name, "{") && name.len > 2)
        name = (struct span){name.p + 1, name.len - 2};
    if (span_is(name, "i"))
        return span_of(macros->queue_id);
    if (span_is(name, "mail_addr"))
        return macros->sender;
    if (span_is(name, "rcpt_addr"))
        return macros->recipient;

    const char *const values[][2] = {
        {"j", host},
        {"v", "Postfix 3.7"},
        {"daemon_name", session->service ? session->service : host},
        {"daemon_addr", "127.0.0.1"},
        {"client_addr", macros->client_address},
        {"auth_type", session->login ? "PLAIN" : NULL},
        {"auth_authen", session->login},
        {"tls_version", session->peer.name ? "TLSv1.3" : NULL},
        {"cert_subject", subject},
    };
    for (size_t i = 0; i < ARRAY_LEN(values); i++)
        if (span_is(name, values[i][0]))
            return span_of(values[i][1]);
    return span_of(NULL);
}

void mta_macros_send(const struct mta_macros *macros, struct wire *wire, char command, int stage)
{
    wire_begin(wire, SMFIC_MACRO);
    buf_addc(&wire->out, command);
    for (const char *next = macros->lists[stage]; *(next += strspn(next, " ,"));) {
        struct span name = {next, strcspn(next, " ,")};
        struct span value = value_of(macros, name);
        if (value.p) {
            wire_add_string(wire, name);
            wire_add_string(wire, value);
        }
        next += name.len;
    }
    wire_end(wire);
}
