#include "trace/log/join.h"

#include "trace/log/backlog.h"
#include "trace/log/program.h"
#include "trace/log/scan.h"

#include <stdlib.h>

enum {
    /* Of an address or a reply. */
    TEXT_MAX = 1024
};

struct log_join {
    struct queued_index index;
    struct backlog backlog;
    struct buf text;
    const struct log_record *record; /* the line in hand */
};

const char *delivery_status_name(enum delivery_status status)
{
    static const char *const names[] = {"sent", "bounced", "deferred", "expired", "passed"};
    return names[status];
}

struct log_join *log_join_new(log_visitor *visit, void *data)
{
    struct log_join *join = calloc(1, sizeof *join);
    if (join)
        join->backlog = (struct backlog){.index = &join->index, .visit = visit, .data = data};
    return join;
}

static void report(struct log_join *join, struct happening happening)
{
    if (!join->text.failed)
        backlog_add(&join->backlog, join->record, &happening);
}

static bool was_refused(const struct queued *mail)
{
    return mail->entry &&
           (mail->entry->action == LOGGED_REJECT || mail->entry->action == LOGGED_DEFER);
}

/* False if the line is of another kind. */
static bool take_message(struct log_join *join, bool bare)
{
    const struct log_record *record = join->record;
    struct span after_id = record->text;
    struct span id;
    if (!span_cut(&after_id, ':', &id) || !span_starts(after_id, " action="))
        return false;
    struct log_entry *entry = malloc(sizeof *entry + record->text.len + 1);
    if (!entry)
        return join->index.failed = true;
    char *text = (char *)(entry + 1);
    *(char *)mempcpy(text, record->text.p, record->text.len) = '\0';
    if (!log_entry_parse(text, entry) || (bare && !entry->complete)) {
        free(entry);
        return false;
    }
    entry->time = record->time;
    entry->copies = record->copies ? record->copies : 1;
    struct queued *mail = queued_for_entry(&join->index, record, entry);
    if (!mail)
        return true;
    join->backlog.arrivals += mail->awaited;
    if (was_refused(mail))
        queued_set_staying(&join->index, mail, false);
    report(join, (struct happening){.kind = EVENT_MESSAGE, .mail = mail});
    return true;
}

static void add_text(struct buf *out, struct span text, bool doubled_backslashes)
{
    struct span piece;
    text.len = text.len ? strnlen(text.p, text.len < TEXT_MAX ? text.len : TEXT_MAX) : 0;
    while (doubled_backslashes && span_cut_at(&text, "\\\\", &piece))
        buf_add(out, piece.p, piece.len + 1);
    buf_add_span(out, text);
    buf_addc(out, '\0');
}

/* The last attempt is kept for the day that the mail expires: one byte for `remote`, and the text.
 */
static void keep_attempt(struct log_join *join, struct queued_recipient *recipient, bool remote)
{
    free(recipient->attempt);
    recipient->attempt = join->text.failed ? NULL : malloc(join->text.len + 1);
    join->index.failed |= !recipient->attempt;
    if (!recipient->attempt)
        return;
    recipient->attempt[0] = (char)remote;
    memcpy(recipient->attempt + 1, join->text.data, join->text.len);
    recipient->attempt_len = join->text.len;
}

static void set_deferred(struct queued *mail, struct queued_recipient *recipient, bool deferred)
{
    mail->deferred = mail->deferred + deferred - recipient->deferred;
    recipient->deferred = deferred;
}

static void take_recipient(struct log_join *join, struct happening happening,
                           const struct mta_line *line, struct span address)
{
    struct queued *mail = happening.mail;
    bool deferred = line->status == DELIVERY_DEFERRED;
    const struct span texts[] = {address, line->original, line->relay, line->dsn, line->reply};
    buf_truncate(&join->text, 0);
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        add_text(&join->text, texts[i], line->sendmail);
    struct queued_recipient *recipient = queued_recipient(
        &join->index, mail, span_of(buf_str(&join->text)), deferred || line->piped);
    if (recipient) {
        happening.retry = recipient->deferred;
        recipient->piped |= line->piped;
        set_deferred(mail, recipient, deferred);
        if (deferred)
            keep_attempt(join, recipient, line->remote);
    }
    mail->remaining -= !deferred && mail->remaining;
    happening.text = buf_span(&join->text);
    report(join, happening);
}

static void remove_mail(struct log_join *join, struct queued *mail)
{
    if (!mail->closed)
        report(join, (struct happening){.kind = EVENT_REMOVED, .mail = mail});
    mail->closed = true;
    queued_set_staying(&join->index, mail, false);
}

static void take_attempt(struct log_join *join, struct queued *mail, struct mta_line *line)
{
    struct happening happening = {.kind = EVENT_DELIVERY,
                                  .mail = mail,
                                  .status = line->status,
                                  .remote = line->remote,
                                  .piped = line->piped};
    struct span address;
    bool counted = mail->remaining;
    if (line->next_ids.len)
        happening.next = queued_continue(&join->index, mail, line->next_ids);
    while (mta_next_recipient(line, &address))
        take_recipient(join, happening, line, address);
    mail->piped |= line->piped;
    if (mail->deferred)
        queued_set_staying(&join->index, mail, true);
    else if (line->sendmail && !mail->remaining)
        remove_mail(join, mail);
    else if (counted && !mail->remaining) /* a filtered log may lack Postfix's "removed" */
        queued_set_staying(&join->index, mail, false);
}

static void expire(struct log_join *join, struct queued *mail)
{
    for (struct queued_recipient *each = mail->recipients; each; each = each->next) {
        if (!each->deferred || !each->attempt)
            continue;
        set_deferred(mail, each, false);
        report(join, (struct happening){.kind = EVENT_DELIVERY,
                                        .mail = mail,
                                        .status = DELIVERY_EXPIRED,
                                        .remote = each->attempt[0],
                                        .retry = true,
                                        .text = {each->attempt + 1, each->attempt_len}});
    }
}

static bool is_separator(char c)
{
    return !ascii_is_alnum(c);
}

static void take_copies(struct log_join *join, struct queued *mail, struct span ids)
{
    for (struct span id; (id = scan_while(&ids, ascii_is_alnum)).len;) {
        struct queued *copy = queued_continue(&join->index, mail, id);
        if (copy)
            queued_set_staying(&join->index, copy, true);
        scan_while(&ids, is_separator);
    }
}

static void apply(struct log_join *join, struct queued *mail, struct mta_line *line)
{
    switch (line->kind) {
    case MTA_OPENED:
        /* Postfix names the id at the first recipient, and many a client never sends the mail. */
        mail->remaining = (uint32_t)line->recipient_count;
        queued_set_staying(&join->index, mail, mail->remaining && !was_refused(mail));
        break;
    case MTA_MESSAGE_ID:
    case MTA_ACTIVE:
        queued_set_staying(&join->index, mail, !was_refused(mail));
        if (line->kind == MTA_MESSAGE_ID)
            queued_match_pipe(&join->index, mail);
        else if (!line->sendmail)
            mail->remaining = (uint32_t)line->recipient_count;
        break;
    case MTA_REFUSED:
        mail->closed = true;
        queued_set_staying(&join->index, mail, false);
        break;
    case MTA_ATTEMPT:
        take_attempt(join, mail, line);
        break;
    case MTA_COPIED:
        take_copies(join, mail, line->next_ids);
        break;
    case MTA_EXPIRED:
    case MTA_REMOVED:
        /* Postfix always says "expired", and without that word somebody has deleted the mail. */
        if (line->sendmail || line->kind == MTA_EXPIRED)
            expire(join, mail);
        if (line->sendmail || line->kind == MTA_REMOVED)
            remove_mail(join, mail);
        break;
    }
}

static void take_mta_line(struct log_join *join, struct mta_line *line)
{
    struct queued_index *index = &join->index;
    struct queued *former = NULL;
    if (line->former_id.len)
        former = queued_hold(queued_find(index, line->former_id, join->record->host));
    if (former) {
        former->last = join->record->time;
        remove_mail(join, former);
    }
    struct queued *mail = queued_hold(queued_for_line(index, join->record, line));
    if (mail && former)
        queued_continue(index, former, line->queue_id);
    if (mail)
        apply(join, mail, line);
    queued_release(index, mail);
    queued_release(index, former);
}

static bool parse_mta_line(const struct log_record *record, enum program_kind kind,
                           struct mta_line *line)
{
    bool unnamed = kind == PROGRAM_UNNAMED;
    /* Sendmail's from= would pass for Postfix's, but not the other way round. */
    return ((unnamed || kind == PROGRAM_SENDMAIL) && sendmail_parse(record->text, line)) ||
           ((unnamed || kind == PROGRAM_POSTFIX) &&
            postfix_parse(program_postfix_daemon(record->program), record->text, line));
}

/* Among bare lines, only these can be told from other programs'. */
static bool is_bare_note(struct span text)
{
    return (span_starts(text, "complaint ") && span_contains(text, " counted=")) ||
           span_starts(text, "watch action=");
}

static void take_record(struct log_join *join, enum program_kind kind)
{
    const struct log_record *record = join->record;
    bool bare = kind == PROGRAM_UNNAMED;
    struct mta_line line;
    if ((bare || kind == PROGRAM_DAEMON) && take_message(join, bare))
        return;
    if (kind == PROGRAM_DAEMON || kind == PROGRAM_TOOL || (bare && is_bare_note(record->text)))
        report(join, (struct happening){.kind = EVENT_NOTE, .text = record->text});
    else if (parse_mta_line(record, kind, &line))
        take_mta_line(join, &line);
}

static bool is_sound(const struct log_join *join)
{
    return !join->index.failed && !join->backlog.failed && !join->text.failed;
}

bool log_join_push(struct log_join *join, const struct log_record *record)
{
    enum program_kind kind = program_kind_of(record->program);
    if (!is_sound(join) || !record->text.len || kind == PROGRAM_OTHER ||
        kind == PROGRAM_MAIL_FILTER)
        return is_sound(join);
    join->record = record;
    backlog_advance(&join->backlog, record->time);
    take_record(join, kind);
    return is_sound(join);
}

bool log_join_tick(struct log_join *join, int64_t now_ms)
{
    backlog_tick(&join->backlog, now_ms);
    return is_sound(join);
}

bool log_join_flush(struct log_join *join)
{
    backlog_flush(&join->backlog);
    return is_sound(join);
}

void log_join_free(struct log_join *join)
{
    if (!join)
        return;
    backlog_free(&join->backlog);
    queued_index_free(&join->index);
    buf_free(&join->text);
    free(join);
}
