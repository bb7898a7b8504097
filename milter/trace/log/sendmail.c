#include "trace/log/mta.h"
#include "trace/log/scan.h"

static bool read_arrival(struct span text, struct mta_line *line)
{
    struct span skipped;
    line->kind = MTA_OPENED;
    line->sender = mta_without_brackets(mta_take_address(&text, ',', true));
    if (!scan_prefix(&text, ", size=") || !span_cut_at(&text, ", nrcpts=", &skipped) ||
        !scan_number(&text, UINT32_MAX, &line->recipient_count))
        return false;
    if (scan_prefix(&text, ", msgid=")) {
        if (!span_cut_at(&text, ", ", &line->message_id))
            line->message_id = text;
        line->message_id = mta_without_brackets(line->message_id);
    }
    return true;
}

/* The addresses stand between bare commas, and the fields after a comma and a space. */
static struct span take_recipients(struct span *text)
{
    struct span all = *text;
    do
        mta_take_address(text, ',', true);
    while (!span_starts(*text, ", ") && scan_prefix(text, ","));
    all.len -= text->len;
    scan_prefix(text, ", [more]");
    return all;
}

/* "[reply=REPLY, ]stat=TEXT". Both may hold anything, so neither decides the status. */
static bool read_outcome(struct span text, struct mta_line *line)
{
    if (scan_prefix(&text, "reply=")) {
        struct span rest = text;
        struct span skipped;
        line->reply = text;
        while (span_cut_at(&rest, ", stat=", &skipped))
            line->reply.len = text.len - rest.len - strlen(", stat=");
        line->remote = true;
        return true;
    }
    if (!scan_prefix(&text, "stat=") || span_is(text, "queued"))
        return false;
    if (line->status == DELIVERY_SENT && scan_prefix(&text, "Sent (")) {
        scan_suffix(&text, ")");
        line->remote = true;
        line->next_ids = mta_next_id(line->relay, text);
    } else if (line->status == DELIVERY_DEFERRED && scan_prefix(&text, "Deferred: ")) {
        line->remote = span_starts(text, "4");
    }
    line->reply = text;
    return true;
}

static bool read_attempt(struct span text, struct mta_line *line)
{
    struct span mailer = {0};
    line->kind = MTA_ATTEMPT;
    line->recipients = take_recipients(&text);
    while (!line->dsn.len && scan_prefix(&text, ", ")) {
        struct span field = mta_take_address(&text, ',', true);
        if (scan_prefix(&field, "mailer="))
            mailer = field;
        else if (scan_prefix(&field, "relay="))
            line->relay = field;
        else if (scan_prefix(&field, "dsn="))
            line->dsn = field;
        else if (span_starts(field, "stat=") || span_starts(field, "reply="))
            return false;
    }
    /* Without a mailer, the mail was refused on its way in. */
    if (!mailer.len || !line->dsn.len || !scan_prefix(&text, ", "))
        return false;
    if (!line->relay.len)
        line->relay = mailer;
    line->status = line->dsn.p[0] == '2'   ? DELIVERY_SENT
                   : line->dsn.p[0] == '5' ? DELIVERY_BOUNCED
                                           : DELIVERY_DEFERRED;
    return read_outcome(text, line);
}

/* "NEW: clone: owner=...", or "NEW: DSN: Cannot send message for 5 days". */
static bool read_offspring(struct span text, struct mta_line *line)
{
    struct span id;
    struct span kind;
    if (!mta_take_queue_id(&text, &id) || !span_cut_at(&text, ": ", &kind))
        return false;
    if (span_is(kind, "clone")) {
        line->kind = MTA_COPIED;
        line->next_ids = id;
        return true;
    }
    line->kind = MTA_EXPIRED;
    return (span_is(kind, "DSN") || span_is(kind, "sender notify") ||
            span_is(kind, "return to sender") || span_is(kind, "postmaster notify")) &&
           span_starts(text, "Cannot send message ");
}

bool sendmail_parse(struct span text, struct mta_line *line)
{
    struct span skipped;
    *line = (struct mta_line){.sendmail = true};
    if (!mta_take_queue_id(&text, &line->queue_id))
        return false;
    if (scan_prefix(&text, "from="))
        return read_arrival(text, line);
    if (scan_prefix(&text, "to="))
        return read_attempt(text, line);
    if (span_starts(text, "done; ")) {
        line->kind = MTA_REMOVED;
        return true;
    }
    if (!scan_prefix(&text, "split: "))
        return read_offspring(text, line);
    line->kind = MTA_COPIED;
    line->next_ids = text;
    return span_cut_at(&line->next_ids, ", id=", &skipped) ||
           span_cut_at(&line->next_ids, ", ids=", &skipped);
}
