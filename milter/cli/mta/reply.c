#include "cli/mta/reply.h"

#include <libmilter/mfapi.h>

/* The action that the milter must have negotiated for this reply; 0 if it is no edit. */
static long action_of(char reply)
{
    switch (reply) {
    case SMFIR_ADDHEADER:
    case SMFIR_INSHEADER:
        return SMFIF_ADDHDRS;
    case SMFIR_CHGHEADER:
        return SMFIF_CHGHDRS;
    case SMFIR_REPLBODY:
        return SMFIF_CHGBODY;
    case SMFIR_QUARANTINE:
        return SMFIF_QUARANTINE;
    case SMFIR_ADDRCPT:
    case SMFIR_ADDRCPT_PAR:
    case SMFIR_DELRCPT:
    case SMFIR_CHGFROM:
        return SMFIF_ADDRCPT | SMFIF_ADDRCPT_PAR | SMFIF_DELRCPT | SMFIF_CHGFROM;
    default:
        return 0;
    }
}

static void insert_field(struct mta_replies *replies, size_t position, struct span name,
                         struct span value)
{
    struct mta_result *result = replies->result;
    struct headers *headers = &result->headers;
    struct header field;
    if (!replies->leading_space)
        value = span_of(arena_printf(replies->arena, " %.*s", SPAN_ARG(value)));
    if (!header_make(&field, replies->arena, name, value) ||
        !headers_append(headers, replies->arena, &field))
        return;
    if (position < headers->count) {
        memmove(&headers->fields[position + 1], &headers->fields[position],
                (headers->count - 1 - position) * sizeof field);
        headers->fields[position] = field;
    }
    headers_append(&result->added, replies->arena, &field);
}

/* Returns where the field was, or the end if there is no such field. */
static size_t remove_field(struct mta_replies *replies, struct span name, size_t occurrence)
{
    struct headers *headers = &replies->result->headers;
    for (size_t i = 0, seen = 0; i < headers->count; i++) {
        struct header *field = &headers->fields[i];
        if (!span_equal_nocase(field->name, name) || ++seen < occurrence)
            continue;
        headers_append(&replies->result->removed, replies->arena, field);
        memmove(field, field + 1, (--headers->count - i) * sizeof *field);
        return i;
    }
    return headers->count;
}

static bool edit_header(struct mta_replies *replies, struct packet packet, struct error *error)
{
    uint32_t index = UINT32_MAX;
    struct span name;
    struct span value;
    if ((packet.command != SMFIR_ADDHEADER && !packet_take_number(&packet.data, &index)) ||
        !span_cut(&packet.data, '\0', &name) || !span_cut(&packet.data, '\0', &value) ||
        !header_name_is_valid(name))
        return error_set(error, "the milter sent a malformed header edit");
    bool change = packet.command == SMFIR_CHGHEADER;
    size_t position = change ? remove_field(replies, name, index) : index;
    if (!change || value.len)
        insert_field(replies, position, name, value);
    return true;
}

/* A milter doubles each "%" in an SMTP reply. */
static const char *reply_text(struct arena *arena, struct packet packet)
{
    struct buf text = {0};
    for (size_t i = 0; i < packet.data.len && packet.data.p[i]; i++) {
        buf_addc(&text, packet.data.p[i]);
        i += packet.command == SMFIR_REPLYCODE && span_starts(span_skip(packet.data, i), "%%");
    }
    return arena_take(arena, &text);
}

static bool edit(struct mta_replies *replies, struct packet packet, struct error *error)
{
    long action = action_of(packet.command);
    if (!(replies->actions & action))
        return error_set(error, "the milter made an edit ('%c') that it had not negotiated",
                         packet.command);
    if (action == SMFIF_QUARANTINE) {
        replies->result->verdict = MTA_QUARANTINE;
        replies->result->reply = reply_text(replies->arena, packet);
    } else if (action == SMFIF_CHGBODY) {
        replies->body_replaced = true;
        buf_add_span(&replies->body, packet.data);
    } else if (action == SMFIF_ADDHDRS || action == SMFIF_CHGHDRS) {
        return edit_header(replies, packet, error);
    }
    return true;
}

static bool decide(struct mta_replies *replies, struct packet packet, struct error *error)
{
    struct mta_result *result = replies->result;
    switch (packet.command) {
    case SMFIR_SKIP:
        replies->skipping = true;
        return true;
    case SMFIR_CONTINUE:
        return true;
    case SMFIR_ACCEPT:
        break;
    case SMFIR_DISCARD:
        result->verdict = MTA_DISCARD;
        break;
    case SMFIR_REJECT:
        result->verdict = MTA_REJECT;
        break;
    case SMFIR_TEMPFAIL:
    case SMFIR_SHUTDOWN:
    case SMFIR_CONN_FAIL:
        result->verdict = MTA_DEFER;
        break;
    case SMFIR_REPLYCODE:
        result->verdict = span_starts(packet.data, "5") ? MTA_REJECT : MTA_DEFER;
        result->reply = reply_text(replies->arena, packet);
        break;
    default:
        return error_set(error, "the milter sent a reply (byte %u) that has no place here",
                         (unsigned char)packet.command);
    }
    replies->decided = true;
    return true;
}

bool mta_replies_read(struct mta_replies *replies, struct wire *wire, char command,
                      struct error *error)
{
    struct packet packet;
    while (wire_receive(wire, &packet, error)) {
        if (packet.command == SMFIR_PROGRESS)
            continue;
        if (command != SMFIC_BODYEOB || !action_of(packet.command))
            return decide(replies, packet, error);
        if (!edit(replies, packet, error))
            break;
    }
    return false;
}
