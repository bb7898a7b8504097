#include "trace/log/mta.h"
#include "trace/log/scan.h"

static bool may_be(struct span daemon, const char *name)
{
    return !daemon.len || span_is(daemon, name);
}

static bool take_address(struct span *text, const char *key, struct span *address)
{
    if (!scan_prefix(text, key))
        return false;
    *address = mta_take_address(text, '>', false);
    return scan_prefix(text, ">");
}

/* "host NAME[ADDRESS] said: REPLY (in reply to RCPT TO command)", and its like. */
static void find_reply(struct span reason, struct mta_line *line)
{
    struct span rest = reason;
    line->reply = reason;
    if (line->status == DELIVERY_SENT) {
        line->remote = span_contains(line->relay, "[");
        return;
    }
    scan_prefix(&rest, "delivery temporarily suspended: ");
    if (!scan_prefix(&rest, "host ") || !scan_word(&rest).len ||
        !(scan_prefix(&rest, "said: ") || scan_prefix(&rest, "refused to talk to me: ")))
        return;
    const char *open = rest.len ? memrchr(rest.p, '(', rest.len) : NULL;
    if (open && span_starts(span_skip(rest, (size_t)(open - rest.p)), "(in reply to "))
        rest.len = (size_t)(open - rest.p);
    line->reply = span_trim(rest);
    line->remote = true;
}

static void find_next_step(struct span daemon, struct mta_line *line)
{
    struct span reply = line->reply;
    if (line->remote && (may_be(daemon, "smtp") || span_is(daemon, "lmtp")))
        line->next_ids = mta_next_id(line->relay, reply);
    else if (may_be(daemon, "local") && scan_prefix(&reply, "forwarded as "))
        line->next_ids = scan_while(&reply, ascii_is_alnum);
    else
        line->piped = may_be(daemon, "pipe") && span_starts(reply, "delivered via ");
}

static bool take_status(struct span *text, enum delivery_status *status)
{
    /* Address probes end as "deliverable" or "undeliverable", and are no mail. */
    for (*status = DELIVERY_SENT; *status <= DELIVERY_DEFERRED; (*status)++)
        if (scan_prefix(text, delivery_status_name(*status)))
            return true;
    *status = DELIVERY_DEFERRED;
    return scan_prefix(text, "SOFTBOUNCE");
}

static bool read_attempt(struct span daemon, struct span text, struct mta_line *line)
{
    line->kind = MTA_ATTEMPT;
    if (!take_address(&text, "to=<", &line->recipients))
        return false;
    take_address(&text, ", orig_to=<", &line->original);
    if (!scan_prefix(&text, ", relay=") || !span_cut_at(&text, ", ", &line->relay))
        return false;
    while (!scan_prefix(&text, "status=")) {
        struct span field;
        if (!span_cut(&text, ' ', &field) || !scan_suffix(&field, ","))
            return false;
        if (scan_prefix(&field, "dsn="))
            line->dsn = field;
    }
    if (!take_status(&text, &line->status))
        return false;
    if (scan_prefix(&text, " ("))
        scan_suffix(&text, ")");
    find_reply(text, line);
    if (line->status == DELIVERY_SENT)
        find_next_step(daemon, line);
    return true;
}

static bool read_pickup(struct span text, struct mta_line *line)
{
    scan_word(&text);
    line->kind = MTA_OPENED;
    line->picked_up = true;
    if (take_address(&text, "from=<", &line->sender) && scan_prefix(&text, " orig_id=") &&
        !span_contains(text, ">"))
        line->former_id = scan_while(&text, ascii_is_alnum);
    return true;
}

static bool read_queue_manager(struct span text, struct mta_line *line)
{
    if (!take_address(&text, "from=<", &line->sender))
        return false;
    line->kind = span_starts(text, ", size=") ? MTA_ACTIVE : MTA_EXPIRED;
    struct span rest = text, size;
    if (line->kind == MTA_ACTIVE && span_cut_at(&rest, ", nrcpt=", &size))
        span_to_number(span_leading_digits(rest), UINT32_MAX, &line->recipient_count);
    return line->kind == MTA_ACTIVE || span_starts(text, ", status=expired") ||
           span_starts(text, ", status=force-expired");
}

static bool is_refusal(struct span text)
{
    scan_prefix(&text, "milter-");
    return span_starts(text, "reject: ") || span_starts(text, "discard: ");
}

bool postfix_parse(struct span daemon, struct span text, struct mta_line *line)
{
    *line = (struct mta_line){0};
    if (!mta_take_queue_id(&text, &line->queue_id))
        return false;
    if (span_starts(text, "to=<"))
        return read_attempt(daemon, text, line);
    if (span_starts(text, "from=<"))
        return read_queue_manager(text, line);
    if (span_starts(text, "uid="))
        return read_pickup(text, line);
    if (scan_prefix(&text, "message-id=")) {
        line->kind = MTA_MESSAGE_ID;
        line->message_id = mta_without_brackets(text);
    } else if (span_starts(text, "client=")) {
        line->kind = MTA_OPENED;
    } else if (span_is(text, "removed") || span_starts(text, "removed (")) {
        line->kind = MTA_REMOVED;
    } else {
        line->kind = MTA_REFUSED;
        return span_is(daemon, "cleanup") && is_refusal(text);
    }
    return true;
}
