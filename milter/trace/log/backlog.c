#include "trace/log/backlog.h"

#include <stdlib.h>

enum {
    /* A log's clock may have only whole seconds, so this is at least one. */
    FRESH_SECONDS = 2,
    FRESH_MAX = 20000,
    UNJOINED_SECONDS = 300,
    UNJOINED_MAX = 50000,
    CHAIN_MAX = 16
};

struct backlog_item {
    struct backlog_item *next;
    struct happening happening;
    time_t time, added;
    int64_t added_ms; /* at the first tick after it came; 0 before that */
    char host[];      /* and then the happening's text */
};

static void append(struct backlog_list *list, struct backlog_item *item)
{
    item->next = NULL;
    *(list->first ? &list->last->next : &list->first) = item;
    list->last = item;
    list->count++;
}

static struct backlog_item *take_first(struct backlog_list *list)
{
    struct backlog_item *item = list->first;
    list->first = item->next;
    list->count--;
    return item;
}

static void discard(struct backlog *backlog, struct backlog_item *item)
{
    queued_release(backlog->index, item->happening.mail);
    queued_release(backlog->index, item->happening.next);
    free(item);
}

void backlog_add(struct backlog *backlog, const struct log_record *record,
                 const struct happening *happening)
{
    struct span host = record->host;
    struct backlog_item *item = malloc(sizeof *item + host.len + happening->text.len + 2);
    if (!item) {
        backlog->failed = true;
        return;
    }
    *item = (struct backlog_item){
        .happening = *happening, .time = record->time, .added = backlog->log_time};
    char *text = mempcpy(item->host, host.len ? host.p : "", host.len);
    *text++ = '\0';
    *(char *)mempcpy(text, happening->text.len ? happening->text.p : "", happening->text.len) =
        '\0';
    item->happening.text.p = text;
    queued_hold(happening->mail);
    queued_hold(happening->next);
    append(&backlog->fresh, item);
}

static bool was_piped(struct backlog *backlog, struct queued *mail, const char *address)
{
    struct queued_recipient *found =
        queued_recipient(backlog->index, mail, span_of(address), false);
    return found && found->piped;
}

/* Whoever gets a mail knows its Message-ID, so after a pipe the recipient must be the same too. */
static struct queued *parent_for(struct backlog *backlog, const struct queued *mail,
                                 const struct log_event *event)
{
    struct queued *parent = queued_parent(mail);
    if (!parent || !mail->parent_by_pipe || event->kind != EVENT_DELIVERY ||
        was_piped(backlog, parent, event->delivery.recipient) ||
        was_piped(backlog, parent, event->delivery.original))
        return parent;
    return NULL;
}

/* Mail that was sent with a login is that login's, whatever a reply says. And a first pass that
 * found no customer does not hide the one that a second pass found. */
static bool stands_alone(const struct log_entry *entry, const struct log_entry *earlier)
{
    return entry &&
           (entry->identity[0] || (earlier && entry->customer[0] && !earlier->customer[0]));
}

static void find_origin(struct backlog *backlog, struct queued *mail, struct log_event *event)
{
    const struct log_entry *own = mail->entry;
    event->message_id = mail->message_id ? mail->message_id : "";
    event->sender = mail->sender ? mail->sender : "";
    event->queue_id = mail->id;
    for (int i = 0; mail && i < CHAIN_MAX && !stands_alone(event->message, mail->entry); i++) {
        event->serial = mail->serial;
        if (mail->entry)
            event->message = mail->entry;
        mail->awaited = !event->message;
        mail = parent_for(backlog, mail, event);
    }
    if (event->kind == EVENT_MESSAGE) {
        event->second_pass = event->message != own;
        event->message = own;
    }
}

static bool went_on(const struct happening *happening)
{
    if (happening->piped)
        return happening->mail->resubmitted;
    return happening->next && happening->next->mta_seen && queued_parent(happening->next);
}

static void fill_delivery(const struct happening *happening, struct log_delivery *delivery)
{
    const char **texts[] = {&delivery->recipient, &delivery->original, &delivery->relay,
                            &delivery->dsn, &delivery->reply};
    const char *text = happening->text.p;
    for (size_t i = 0; i < ARRAY_LEN(texts); i++) {
        *texts[i] = happening->kind == EVENT_DELIVERY ? text : "";
        text += strlen(*texts[i]) + (happening->kind == EVENT_DELIVERY);
    }
    delivery->status = went_on(happening) ? DELIVERY_PASSED : happening->status;
    delivery->remote = happening->remote;
    delivery->retry = happening->retry;
}

static void fill_note(struct backlog *backlog, struct span text, struct log_event *event)
{
    buf_truncate(&backlog->scratch, 0);
    buf_add_span(&backlog->scratch, text);
    backlog->failed |= backlog->scratch.failed;
    if (!backlog->failed)
        log_note_parse(text.p, backlog->scratch.data, &event->note);
    if (strcmp(event->note.word, "complaint") == 0 && event->note.count)
        event->kind = EVENT_COMPLAINT;
}

/* Gives the event out, unless it may still wait and the daemon's line is missing. */
static void offer(struct backlog *backlog, struct backlog_item *item, bool may_wait)
{
    const struct happening *happening = &item->happening;
    struct log_event event = {.kind = happening->kind,
                              .time = item->time,
                              .host = item->host,
                              .queue_id = "",
                              .message_id = "",
                              .sender = "",
                              .note = {.text = "", .word = ""}};
    fill_delivery(happening, &event.delivery);
    if (happening->mail)
        find_origin(backlog, happening->mail, &event);
    else
        fill_note(backlog, happening->text, &event);
    if (happening->mail && !event.message && may_wait) {
        append(&backlog->unjoined, item);
        return;
    }
    backlog->failed = backlog->failed || !backlog->visit(backlog->data, &event);
    discard(backlog, item);
}

static void retry_unjoined(struct backlog *backlog)
{
    backlog->arrivals = 0;
    for (size_t left = backlog->unjoined.count; left; left--)
        offer(backlog, take_first(&backlog->unjoined), true);
}

void backlog_advance(struct backlog *backlog, time_t log_time)
{
    struct backlog_list *fresh = &backlog->fresh;
    struct backlog_list *unjoined = &backlog->unjoined;
    if (log_time > backlog->log_time)
        backlog->log_time = log_time;
    /* Going through them all for each arrival would take quadratic time. */
    if (backlog->arrivals > unjoined->count / 32)
        retry_unjoined(backlog);
    while (fresh->first &&
           (fresh->count > FRESH_MAX || fresh->first->added + FRESH_SECONDS <= backlog->log_time))
        offer(backlog, take_first(fresh), true);
    while (unjoined->first &&
           (unjoined->count > UNJOINED_MAX ||
            (!backlog->now_ms && unjoined->first->added + UNJOINED_SECONDS <= backlog->log_time)))
        offer(backlog, take_first(unjoined), false);
}

static bool has_waited(const struct backlog *backlog, struct backlog_item *item, int64_t ms)
{
    if (!item->added_ms)
        item->added_ms = backlog->now_ms;
    return backlog->now_ms - item->added_ms >= ms;
}

void backlog_tick(struct backlog *backlog, int64_t now_ms)
{
    struct backlog_list *fresh = &backlog->fresh;
    struct backlog_list *unjoined = &backlog->unjoined;
    backlog->now_ms = now_ms > 0 ? now_ms : 1;
    if (backlog->arrivals)
        retry_unjoined(backlog);
    for (struct backlog_item *item = fresh->first; item; item = item->next)
        has_waited(backlog, item, 0);
    while (fresh->first && has_waited(backlog, fresh->first, LOG_JOIN_DELAY_MS))
        offer(backlog, take_first(fresh), true);
    while (unjoined->first && has_waited(backlog, unjoined->first, UNJOINED_SECONDS * 1000))
        offer(backlog, take_first(unjoined), false);
}

void backlog_flush(struct backlog *backlog)
{
    while (backlog->unjoined.first)
        offer(backlog, take_first(&backlog->unjoined), false);
    while (backlog->fresh.first)
        offer(backlog, take_first(&backlog->fresh), false);
}

void backlog_free(struct backlog *backlog)
{
    backlog->failed = true; /* nobody is visited */
    backlog_flush(backlog);
    buf_free(&backlog->scratch);
}
