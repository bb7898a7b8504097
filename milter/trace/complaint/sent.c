#include "trace/complaint/sent.h"

enum {
    MAILS_MAX = 10000,
    NEAR_MAILS_MAX = 5000,
    DELIVERIES_MAX = 100000,
    NEAR_SECONDS = 300 /* from the start of a message to its line */
};

struct moment {
    time_t when;
    struct moment *next;
};

static void put(struct sent *sent, struct map *map, struct span key, void *value)
{
    if (!key.p || !value || !map_put(map, key, value))
        sent->arena->failed = true;
}

void sent_want(struct sent *sent, const char *name, bool typed)
{
    bool *is_typed = name && name[0] ? arena_alloc(sent->arena, sizeof *is_typed) : NULL;
    if (!is_typed || strcmp(name, "NOQUEUE") == 0)
        return;
    *is_typed = typed;
    put(sent, &sent->names, span_of(name), is_typed);
}

void sent_want_near(struct sent *sent, const char *rfid, time_t when)
{
    struct moment *moment = arena_alloc(sent->arena, sizeof *moment);
    if (moment)
        *moment = (struct moment){when, map_get(&sent->moments, span_of(rfid))};
    put(sent, &sent->moments, span_of(arena_strdup(sent->arena, rfid)), moment);
}

bool sent_is_near(time_t signed_at, time_t logged_at)
{
    return !signed_at || !logged_at ||
           (logged_at > signed_at - NEAR_SECONDS && logged_at < signed_at + NEAR_SECONDS);
}

static bool is_near(const struct sent *sent, const struct log_entry *entry)
{
    const struct moment *moment = entry ? map_get(&sent->moments, span_of(entry->rfid)) : NULL;
    while (moment && !sent_is_near(moment->when, entry->time))
        moment = moment->next;
    return moment != NULL;
}

/* NULL if no name of the event is wanted. */
static const bool *wanted_name(const struct sent *sent, const struct log_event *event)
{
    const bool *typed = map_get(&sent->names, span_of(event->queue_id));
    return typed ? typed : map_get(&sent->names, span_of(event->message_id));
}

static struct sent_mail *add_mail(struct sent *sent, const struct log_event *event, struct span key)
{
    struct arena *arena = sent->arena;
    const struct log_entry *entry = event->message;
    struct sent_mail *mail = arena_alloc(arena, sizeof *mail);
    struct sent_mail **mails =
        arena_grow(arena, sent->mails, sent->count, sizeof(struct sent_mail *));
    if (!mail || !mails)
        return NULL;
    *mail = (struct sent_mail){
        .queue_id = arena_strdup(arena, entry ? entry->queue_id : event->queue_id),
        .message_id = "",
        .sender = "",
        .rfid = entry ? arena_strdup(arena, entry->rfid) : "",
        .reason = entry ? arena_strdup(arena, entry->reason) : "",
        .action = entry ? log_action_name(entry->action) : "",
        .time = entry ? entry->time : event->time,
    };
    put(sent, &sent->by_serial, (struct span){arena_copy(arena, key), key.len}, mail);
    if (arena->failed)
        return NULL;
    mails[sent->count++] = mail;
    sent->mails = mails;
    return mail;
}

static void add_delivery(struct sent *sent, struct sent_mail *mail, const struct log_event *event)
{
    struct arena *arena = sent->arena;
    struct log_delivery attempt = event->delivery;
    size_t at = attempt.retry || attempt.status == DELIVERY_EXPIRED ? 0 : mail->delivery_count;
    while (at < mail->delivery_count &&
           strcmp(mail->deliveries[at].attempt.recipient, attempt.recipient) != 0)
        at++;
    sent->cut |= sent->delivery_count == DELIVERIES_MAX;
    if (attempt.status == DELIVERY_PASSED || sent->delivery_count == DELIVERIES_MAX)
        return;
    const char **texts[] = {&attempt.recipient, &attempt.original, &attempt.relay, &attempt.dsn,
                            &attempt.reply};
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        *texts[i] = arena_strdup(arena, *texts[i]);
    struct sent_delivery *all = at < mail->delivery_count
                                    ? mail->deliveries
                                    : arena_grow(arena, mail->deliveries, at, sizeof *all);
    if (arena->failed)
        return;
    all[at] = (struct sent_delivery){attempt, event->time};
    mail->deliveries = all;
    mail->delivery_count += at == mail->delivery_count;
    sent->delivery_count++;
}

static void fill(struct arena *arena, const char **text, const char *value)
{
    const char *copy = !(*text)[0] && value[0] ? arena_strdup(arena, value) : NULL;
    if (copy)
        *text = copy;
}

void sent_read(struct sent *sent, struct sightings *flows, const struct log_event *event)
{
    if (event->kind != EVENT_MESSAGE && event->kind != EVENT_DELIVERY)
        return;
    struct span key = event->serial
                          ? (struct span){(const char *)&event->serial, sizeof event->serial}
                          : span_of(event->queue_id);
    struct sent_mail *mail = map_get(&sent->by_serial, key);
    const bool *typed = wanted_name(sent, event);
    if (!mail && (typed || is_near(sent, event->message))) {
        bool room = sent->count < MAILS_MAX && (typed || sent->near_count++ < NEAR_MAILS_MAX);
        mail = room ? add_mail(sent, event, key) : NULL;
        sent->cut |= !room && typed;
    }
    if (!mail)
        return;
    if (!mail->flow && event->message)
        mail->flow = sightings_find(flows, event->message);
    mail->asked_for |= typed && *typed;
    fill(sent->arena, &mail->message_id, event->message_id);
    fill(sent->arena, &mail->sender, event->sender);
    if (event->kind == EVENT_DELIVERY)
        add_delivery(sent, mail, event);
}

void sent_free(struct sent *sent)
{
    map_free(&sent->names);
    map_free(&sent->moments);
    map_free(&sent->by_serial);
}
