#include "sync/keys/dns_update.h"

#include "mail/domain.h"
#include "sync/keys/names.h"
#include "util/file.h"

#include <ldns/ldns.h>
#include <unistd.h>

enum {
    TIMEOUT_SECONDS = 10,
    FUDGE_SECONDS = 300, /* RFC 8945 section 10 */
    TXT_STRING_MAX = 255,
    KEY_FILE_MAX = 1 << 16
};

struct reply {
    uint8_t *wire;
    size_t size;
    ldns_pkt *packet;
};

bool dns_update_init(struct dns_update *update, struct arena *arena, const char *server,
                     const char *key_file, struct error *error)
{
    struct span port = span_of(server);
    struct span address;
    struct buf text = {0};
    if (!span_cut(&port, '@', &address))
        port = span_of("53");
    const char *place = arena_printf(arena, "inet%s:%.*s@%.*s", strchr(server, ':') ? "6" : "",
                                     SPAN_ARG(port), SPAN_ARG(address));
    bool ok = endpoint_parse(place ? place : "", NULL, &update->server, error) &&
              file_read_private(key_file, KEY_FILE_MAX, &text, error) &&
              (tsig_key_parse(arena, buf_span(&text), &update->key, error) ||
               error_prefix(error, "%s: ", key_file));
    buf_wipe(&text);
    return ok;
}

static int fail(struct error *error, int code, const char *text)
{
    error_set(error, "%s", text);
    return code;
}

/* Call reply_free even after a failure. */
static int exchange(const struct dns_update *update, const ldns_pkt *request, struct reply *reply,
                    struct error *error)
{
    int fd = endpoint_connect(&update->server, TIMEOUT_SECONDS * 1000, error);
    if (fd < 0)
        return EX_UNAVAILABLE;
    ldns_buffer *wire = ldns_buffer_new(LDNS_MIN_BUFLEN);
    if (wire && ldns_pkt2buffer_wire(wire, request) == LDNS_STATUS_OK &&
        ldns_tcp_send_query(wire, fd, NULL, 0) > 0)
        reply->wire = ldns_tcp_read_wire_timeout(fd, &reply->size,
                                                 (struct timeval){.tv_sec = TIMEOUT_SECONDS});
    ldns_buffer_free(wire);
    close(fd);
    if (!reply->wire)
        return fail(error, EX_UNAVAILABLE, "the server does not answer");
    if (ldns_wire2pkt(&reply->packet, reply->wire, reply->size) != LDNS_STATUS_OK ||
        ldns_pkt_id(reply->packet) != ldns_pkt_id(request))
        return fail(error, EX_TEMPFAIL, "the server's answer is malformed");
    return EX_OK;
}

static void reply_free(struct reply *reply)
{
    ldns_pkt_free(reply->packet);
    free(reply->wire);
}

/* The caller frees it. NULL if the server gave no zone of its own that holds the name. */
static ldns_rdf *zone_in(const ldns_pkt *answer, const ldns_rdf *name)
{
    const ldns_rr_list *sections[] = {ldns_pkt_answer(answer), ldns_pkt_authority(answer)};
    for (size_t section = 0; ldns_pkt_aa(answer) && section < ARRAY_LEN(sections); section++) {
        for (size_t i = 0; i < ldns_rr_list_rr_count(sections[section]); i++) {
            const ldns_rr *record = ldns_rr_list_rr(sections[section], i);
            const ldns_rdf *owner = ldns_rr_owner(record);
            if (ldns_rr_get_type(record) == LDNS_RR_TYPE_SOA &&
                (ldns_dname_compare(name, owner) == 0 || ldns_dname_is_subdomain(name, owner)))
                return ldns_rdf_clone(owner);
        }
    }
    return NULL;
}

/* Asks about the parent, since the name itself may be a CNAME into another zone. */
static int find_zone(const struct dns_update *update, const char *name, ldns_rdf **zone,
                     struct error *error)
{
    ldns_pkt *query = NULL;
    struct reply reply = {0};
    if (ldns_pkt_query_new_frm_str(&query, domain_parent(name), LDNS_RR_TYPE_SOA, LDNS_RR_CLASS_IN,
                                   0) != LDNS_STATUS_OK)
        return fail(error, EX_TEMPFAIL, "the name does not fit in DNS");
    ldns_pkt_set_random_id(query);
    int code = exchange(update, query, &reply, error);
    if (code == EX_OK && ldns_pkt_get_rcode(reply.packet) == LDNS_RCODE_SERVFAIL)
        code = fail(error, EX_TEMPFAIL, "the server answers SERVFAIL for the zone");
    const ldns_rdf *asked = ldns_rr_owner(ldns_rr_list_rr(ldns_pkt_question(query), 0));
    if (code == EX_OK && !(*zone = zone_in(reply.packet, asked)))
        code = fail(error, EX_NOHOST, "sync.update_server does not have its zone");
    reply_free(&reply);
    ldns_pkt_free(query);
    return code;
}

int dns_update_probe(const struct dns_update *update, const char *name, struct error *error)
{
    ldns_rdf *zone = NULL;
    int code = find_zone(update, name, &zone, error);
    ldns_rdf_deep_free(zone);
    return code;
}

/* Without text it is the deletion of all TXT records (RFC 2136 section 2.5.2). */
static bool add_change(ldns_pkt *request, const char *name, struct span text)
{
    ldns_rr *record = ldns_rr_new();
    if (!record)
        return false;
    ldns_rr_set_owner(record, ldns_dname_new_frm_str(name));
    ldns_rr_set_type(record, LDNS_RR_TYPE_TXT);
    ldns_rr_set_class(record, text.len ? LDNS_RR_CLASS_IN : LDNS_RR_CLASS_ANY);
    ldns_rr_set_ttl(record, text.len ? NAMES_TTL : 0);
    bool ok = ldns_rr_owner(record) != NULL;
    for (; ok && text.len; text = span_skip(text, TXT_STRING_MAX)) {
        uint8_t string[1 + TXT_STRING_MAX];
        string[0] = (uint8_t)(text.len < TXT_STRING_MAX ? text.len : TXT_STRING_MAX);
        memcpy(string + 1, text.p, string[0]);
        ldns_rdf *field = ldns_rdf_new_frm_data(LDNS_RDF_TYPE_STR, 1U + string[0], string);
        ok = field && ldns_rr_push_rdf(record, field);
    }
    if (ok && ldns_pkt_push_rr(request, LDNS_SECTION_AUTHORITY, record))
        return true;
    ldns_rr_free(record);
    return false;
}

static int read_verdict(const struct dns_update *update, const ldns_pkt *request,
                        const struct reply *reply, struct error *error)
{
    enum {
        TSIG_MAC = 3 /* its place among the record's fields */
    };
    ldns_pkt_rcode rcode = ldns_pkt_get_rcode(reply->packet);
    const ldns_lookup_table *known = ldns_lookup_by_id(ldns_rcodes, (int)rcode);
    bool refused = rcode == LDNS_RCODE_REFUSED || rcode == LDNS_RCODE_NOTAUTH;
    if (rcode != LDNS_RCODE_NOERROR) {
        error_set(error, "the server answers %s%s", known ? known->name : "with an error",
                  refused ? "; it must be the zone's primary, know the key in "
                            "sync.update_key_file, let it change TXT records, and have our time"
                          : "");
        return refused ? EX_NOPERM : EX_TEMPFAIL;
    }
    if (!ldns_pkt_tsig(reply->packet) ||
        !ldns_pkt_tsig_verify(reply->packet, reply->wire, reply->size, update->key.name,
                              update->key.secret, ldns_rr_rdf(ldns_pkt_tsig(request), TSIG_MAC)))
        return fail(error, EX_TEMPFAIL, "the server's answer is not signed with our key");
    return EX_OK;
}

int dns_update_set(const struct dns_update *update, const char *name, const char *text,
                   struct error *error)
{
    const struct tsig_key *key = &update->key;
    ldns_rdf *zone = NULL;
    struct reply reply = {0};
    int code = find_zone(update, name, &zone, error);
    if (code != EX_OK)
        return code;
    ldns_pkt *request = ldns_pkt_query_new(zone, LDNS_RR_TYPE_SOA, LDNS_RR_CLASS_IN, 0);
    if (request) {
        ldns_pkt_set_opcode(request, LDNS_PACKET_UPDATE);
        ldns_pkt_set_random_id(request);
    }
    if (!request || !add_change(request, name, span_of(NULL)) ||
        (text && !add_change(request, name, span_of(text))) ||
        ldns_pkt_tsig_sign(request, key->name, key->secret, FUDGE_SECONDS, key->algorithm, NULL) !=
            LDNS_STATUS_OK)
        code = fail(error, EX_TEMPFAIL, "cannot make and sign the update");
    else if ((code = exchange(update, request, &reply, error)) == EX_OK)
        code = read_verdict(update, request, &reply, error);
    reply_free(&reply);
    ldns_pkt_free(request);
    return code;
}
