#include "trace/log/queued.h"

#include <stdlib.h>

enum {
    STAYING_MAX = 500000,
    PASSING_MAX = 20000,
    RECIPIENTS_MAX = 1000000,
    HOSTS_MAX = 1000,
    USES_MAX = 8,
    CHAIN_MAX = 16,

    /* How far the times of one moment may differ on one host, and on two. */
    JITTER_SECONDS = 2,
    SKEW_SECONDS = 60,
    /* From the first recipient to the end of the message. */
    TRANSFER_SECONDS = 3600,
    LIFETIME_SECONDS = 60 * 86400,
    NO_FIT = -1
};

static char *copy_of(struct queued_index *index, struct span text)
{
    char *copy = text.len ? strndup(text.p, text.len) : NULL;
    index->failed |= text.len && !copy;
    return copy;
}

static void keep_first(struct queued_index *index, char **place, struct span text)
{
    if (!*place)
        *place = copy_of(index, text);
}

struct queued *queued_hold(struct queued *mail)
{
    if (mail)
        mail->references++;
    return mail;
}

/* NOLINTNEXTLINE(misc-no-recursion): a lender has none of its own */
static void destroy(struct queued_index *index, struct queued *mail)
{
    while (mail->recipients) {
        struct queued_recipient *recipient = mail->recipients;
        mail->recipients = recipient->next;
        map_remove(&index->recipients, (struct span){recipient->key, recipient->key_len});
        free(recipient->attempt);
        free(recipient);
    }
    if (mail->submitted && mail->message_id &&
        map_get(&index->by_message_id, span_of(mail->message_id)) == mail)
        map_remove(&index->by_message_id, span_of(mail->message_id));
    if (!mail->lender)
        free(mail->entry);
    else
        queued_release(index, mail->lender);
    free(mail->host);
    free(mail->sender);
    free(mail->message_id);
    free(mail);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
void queued_release(struct queued_index *index, struct queued *mail)
{
    while (mail && --mail->references == 0) {
        struct queued *parent = mail->parent;
        destroy(index, mail);
        mail = parent;
    }
}

static void unlist(struct queued *mail)
{
    struct queued_list *list = mail->list;
    *(mail->before ? &mail->before->after : &list->oldest) = mail->after;
    *(mail->after ? &mail->after->before : &list->newest) = mail->before;
    list->count--;
    mail->list = NULL;
}

static void enlist(struct queued_list *list, struct queued *mail)
{
    mail->list = list;
    mail->before = list->newest;
    mail->after = NULL;
    *(list->newest ? &list->newest->after : &list->oldest) = mail;
    list->newest = mail;
    list->count++;
}

void queued_set_staying(struct queued_index *index, struct queued *mail, bool staying)
{
    if (!mail->list)
        return;
    unlist(mail);
    enlist(staying ? &index->staying : &index->passing, mail);
}

static bool put(struct queued_index *index, struct map *map, const char *key, void *value)
{
    bool ok = map_put(map, span_of(key), value);
    index->failed |= !ok;
    return ok;
}

static void forget(struct queued_index *index, struct queued *mail)
{
    struct queued *use = map_remove(&index->by_id, span_of(mail->id));
    struct queued **link = &use;
    while (*link && *link != mail)
        link = &(*link)->older;
    if (*link)
        *link = mail->older;
    if (use)
        index->failed |= !map_put(&index->by_id, span_of(use->id), use);
    unlist(mail);
    queued_release(index, mail);
}

static struct queued *add(struct queued_index *index, struct span id, time_t time)
{
    while (index->passing.count >= PASSING_MAX)
        forget(index, index->passing.oldest);
    while (index->staying.count >= STAYING_MAX)
        forget(index, index->staying.oldest);
    struct queued *mail = calloc(1, sizeof *mail + id.len + 1);
    if (!mail) {
        index->failed = true;
        return NULL;
    }
    memcpy(mail->id, id.p, id.len);
    mail->serial = ++index->serial;
    mail->first = mail->last = time;
    mail->older = map_get(&index->by_id, id);
    enlist(&index->passing, queued_hold(mail));
    if (!put(index, &index->by_id, mail->id, mail))
        return NULL;
    struct queued *use = mail;
    for (int i = 0; use && i < USES_MAX; i++)
        use = use->older;
    if (use)
        forget(index, use);
    return mail;
}

static bool hosts_differ(const struct queued *mail, struct span host)
{
    return mail->host && host.len && !span_is(host, mail->host);
}

/* The daemon may run on a host or in a container of its own. One that has an MTA serves that. */
static bool has_mta(const struct queued_index *index, struct span host)
{
    return map_get(&index->mta_hosts, host) != NULL;
}

static void note_mta_host(struct queued_index *index, struct span host)
{
    if (!host.len || index->mta_hosts.count >= HOSTS_MAX || has_mta(index, host))
        return;
    char *name = copy_of(index, host);
    if (name && (has_mta(index, span_of(name)) || !put(index, &index->mta_hosts, name, name)))
        free(name);
}

/* Postfix's long ids and Sendmail's hold the time, so even a wrong time zone does no harm. */
static bool is_unique(const char *id)
{
    return strlen(id) >= 12 && id[strspn(id, "0123456789ABCDEF")];
}

/* How far `time` is outside the span from `from` to `to`; NO_FIT if by more than is allowed. */
static int64_t distance(const struct queued *mail, time_t time, time_t from, time_t to,
                        int64_t early, int64_t late)
{
    if (!time || !from)
        return 0;
    int64_t gap = time < from ? from - time : time > to ? time - to : 0;
    return gap <= (time < from ? early : late) || is_unique(mail->id) ? gap : NO_FIT;
}

/* The uses of an id are tried from the newest on, and of two that fit as well the older wins. */
struct choice {
    struct queued *mail;
    int64_t distance;
};

static void consider(struct choice *choice, struct queued *mail, int64_t gap)
{
    if (gap != NO_FIT && (!choice->mail || gap <= choice->distance))
        *choice = (struct choice){mail, gap};
}

static int64_t fit_for_entry(const struct queued_index *index, const struct queued *mail,
                             const struct log_record *record)
{
    bool elsewhere = hosts_differ(mail, record->host);
    if (mail->entry || (elsewhere && has_mta(index, record->host)))
        return NO_FIT;
    /* The daemon writes its line before the MTA queues the mail. Only two clocks say otherwise. */
    bool queued = mail->active || mail->closed;
    bool one_clock = span_equal(span_of(mail->host), record->host);
    if (mail->closed && !record->time)
        return NO_FIT;
    int64_t early = mail->opened || !mail->mta_seen ? SKEW_SECONDS : LIFETIME_SECONDS;
    /* Mail that came from outside must have a line, even if two clocks share a host name. */
    bool owed = mail->submitted && !mail->parent;
    int64_t late = elsewhere || owed           ? SKEW_SECONDS
                   : one_clock && mail->closed ? 0
                                               : JITTER_SECONDS;
    int64_t gap = distance(mail, record->time, mail->first, queued ? mail->queued_at : mail->last,
                           early, queued ? late : TRANSFER_SECONDS);
    return gap == NO_FIT ? gap : 2 * gap + mail->closed;
}

struct queued *queued_for_entry(struct queued_index *index, const struct log_record *record,
                                struct log_entry *entry)
{
    struct span id = span_of(entry->queue_id);
    struct choice choice = {0};
    for (struct queued *use = map_get(&index->by_id, id); use; use = use->older)
        consider(&choice, use, fit_for_entry(index, use, record));
    struct queued *mail = choice.mail ? choice.mail : add(index, id, record->time);
    if (!mail) {
        free(entry);
        return NULL;
    }
    mail->entry = entry;
    if (!mail->mta_seen)
        keep_first(index, &mail->host, record->host);
    return mail;
}

struct queued *queued_find(const struct queued_index *index, struct span id, struct span host)
{
    struct queued *latest = NULL;
    for (struct queued *use = map_get(&index->by_id, id); use; use = use->older)
        if (use->mta_seen && !hosts_differ(use, host) &&
            (!latest || (latest->closed && !use->closed && use->last >= latest->last)))
            latest = use;
    return latest;
}

/* For a mail that only the daemon, or the reply of a filter, has named so far. */
static int64_t fit_for_line(const struct queued_index *index, const struct queued *mail,
                            const struct log_record *record, const struct mta_line *line)
{
    bool elsewhere = hosts_differ(mail, record->host);
    if (mail->mta_seen || mail->lent || (elsewhere && has_mta(index, span_of(mail->host))))
        return NO_FIT;
    bool opening = line->kind == MTA_OPENED || line->kind == MTA_MESSAGE_ID;
    return distance(mail, record->time, mail->first, mail->first,
                    elsewhere || !mail->entry ? SKEW_SECONDS : 0,
                    opening || !mail->entry ? SKEW_SECONDS : LIFETIME_SECONDS);
}

/* Whether the line belongs to `current`, the mail that the MTA last had under this id. `waiting`
 * may be a later one whose start the log does not show. */
static bool goes_on(const struct queued *current, const struct queued *waiting,
                    const struct log_record *record, const struct mta_line *line)
{
    if (!current || line->kind == MTA_OPENED)
        return false;
    if (line->sendmail)
        return true;
    if (current->closed || (line->kind == MTA_MESSAGE_ID && current->active))
        return false;
    return !waiting || !waiting->entry || waiting->serial < current->serial ||
           waiting->first >= record->time + !current->opened;
}

/* With its file ahead, the daemon's line was there first, but too late in time for the MTA's first
 * line about a slow transfer. Until then, it might have been about a later use of the id. */
static void borrow_entry(struct queued *mail, struct queued *waiting)
{
    if (mail->entry || mail->active || !waiting || !waiting->entry || waiting->parent ||
        waiting->first < mail->first)
        return;
    mail->lender = queued_hold(waiting);
    mail->entry = waiting->entry;
    mail->serial = waiting->serial;
    waiting->lent = true;
}

static void note_line(struct queued_index *index, struct queued *mail,
                      const struct log_record *record, const struct mta_line *line)
{
    if (!mail->mta_seen) {
        if (hosts_differ(mail, record->host)) {
            free(mail->host);
            mail->host = NULL;
        }
        keep_first(index, &mail->host, record->host);
        mail->mta_seen = true;
        mail->opened = line->kind == MTA_OPENED || line->kind == MTA_MESSAGE_ID;
        mail->first = record->time;
    }
    mail->last = record->time;
    if (!mail->active && (line->sendmail || line->kind > MTA_MESSAGE_ID)) {
        mail->active = true;
        mail->queued_at = record->time;
    }
    mail->submitted |= line->kind == MTA_OPENED;
    mail->picked_up |= line->picked_up;
    keep_first(index, &mail->sender, line->sender);
    keep_first(index, &mail->message_id, line->message_id);
}

struct queued *queued_for_line(struct queued_index *index, const struct log_record *record,
                               const struct mta_line *line)
{
    struct queued *current = queued_find(index, line->queue_id, record->host);
    struct choice choice = {0};
    if (!current || line->kind == MTA_OPENED)
        note_mta_host(index, record->host);
    for (struct queued *use = map_get(&index->by_id, line->queue_id); use; use = use->older)
        consider(&choice, use, fit_for_line(index, use, record, line));
    struct queued *mail = current;
    if (goes_on(current, choice.mail, record, line)) {
        borrow_entry(current, choice.mail);
    } else {
        if (current) {
            current->closed = true;
            queued_set_staying(index, current, false);
        }
        mail = choice.mail ? choice.mail : add(index, line->queue_id, record->time);
    }
    if (mail)
        note_line(index, mail, record, line);
    return mail;
}

static bool may_be_same(const struct queued *a, const struct queued *b)
{
    return !a->message_id || !b->message_id || strcmp(a->message_id, b->message_id) == 0;
}

struct queued *queued_parent(const struct queued *mail)
{
    struct queued *parent = mail->parent;
    return parent && may_be_same(mail, parent) && (parent->piped || !mail->parent_by_pipe) ? parent
                                                                                           : NULL;
}

/* No circle may form, through a lender either, and no long chain. */
static bool may_continue(const struct queued *mail, const struct queued *parent)
{
    if (mail->parent || mail->lent || !may_be_same(mail, parent))
        return false;
    for (int i = 0; parent && parent != mail && i < CHAIN_MAX; i++)
        parent = parent->parent;
    return !parent;
}

struct queued *queued_continue(struct queued_index *index, struct queued *parent, struct span id)
{
    struct choice choice = {0};
    for (struct queued *use = map_get(&index->by_id, id); use; use = use->older) {
        if (use->parent == parent)
            return use;
        int64_t gap = distance(use, parent->last, use->first, use->last,
                               use->mta_seen ? SKEW_SECONDS : JITTER_SECONDS,
                               use->closed ? JITTER_SECONDS : SKEW_SECONDS);
        if (gap != NO_FIT && may_continue(use, parent))
            consider(&choice, use, 2 * gap + !use->message_id + use->closed);
    }
    struct queued *mail = choice.mail ? choice.mail : add(index, id, parent->last);
    if (!mail || !may_continue(mail, parent))
        return NULL;
    mail->parent = queued_hold(parent);
    return mail;
}

void queued_match_pipe(struct queued_index *index, struct queued *mail)
{
    if (!mail->message_id || !mail->submitted)
        return;
    struct queued *first = map_get(&index->by_message_id, span_of(mail->message_id));
    if (first == mail)
        return;
    if (mail->picked_up && first && !hosts_differ(first, span_of(mail->host)) &&
        (!first->closed || mail->first - first->last <= SKEW_SECONDS) &&
        may_continue(mail, first)) {
        mail->parent = queued_hold(first);
        mail->parent_by_pipe = first->resubmitted = true;
    } else if (!mail->parent_by_pipe) {
        put(index, &index->by_message_id, mail->message_id, mail);
    }
}

struct queued_recipient *queued_recipient(struct queued_index *index, struct queued *mail,
                                          struct span address, bool create)
{
    if (!mail->recipients && !create)
        return NULL;
    buf_truncate(&index->key, 0);
    buf_add(&index->key, &mail->serial, sizeof mail->serial);
    buf_add_span(&index->key, address);
    struct span key = buf_span(&index->key);
    struct queued_recipient *recipient = map_get(&index->recipients, key);
    if (recipient || !create || index->recipients.count >= RECIPIENTS_MAX)
        return recipient;
    recipient = index->key.failed ? NULL : calloc(1, sizeof *recipient + key.len + 1);
    if (recipient)
        memcpy(recipient->key, key.p, recipient->key_len = key.len);
    if (!recipient ||
        !map_put(&index->recipients, (struct span){recipient->key, key.len}, recipient)) {
        free(recipient);
        index->failed = true;
        return NULL;
    }
    recipient->next = mail->recipients;
    mail->recipients = recipient;
    return recipient;
}

static void release_list(struct queued_index *index, const struct queued_list *list)
{
    for (struct queued *mail = list->oldest, *next; mail; mail = next) {
        next = mail->after;
        queued_release(index, mail);
    }
}

void queued_index_free(struct queued_index *index)
{
    size_t position = 0;
    release_list(index, &index->staying);
    release_list(index, &index->passing);
    for (char *name; (name = map_next(&index->mta_hosts, &position));)
        free(name);
    map_free(&index->by_id);
    map_free(&index->by_message_id);
    map_free(&index->recipients);
    map_free(&index->mta_hosts);
    buf_free(&index->key);
}
