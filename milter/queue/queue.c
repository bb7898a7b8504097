#include "queue/queue.h"

#include "queue/owner.h"
#include "queue/spool.h"
#include "util/file.h"
#include "util/map.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    DEPTH_MAX = 8,
    ROUNDS = 3
};

static const struct spool *const spools[] = {&spool_postfix, &spool_sendmail};

struct search {
    struct arena *arena;
    const struct queue_flows *flows;
    const struct spool *spool;
    struct queue_list *list;
    struct map seen; /* a message that moves may be met twice */
    struct error *error;
};

/* An id goes to the MTA's commands, where ALL stands for the whole queue. */
static bool is_queue_id(const char *id)
{
    size_t len = 0;
    while (ascii_is_alnum(id[len]))
        len++;
    return len >= 6 && !id[len];
}

static void keep(struct search *search, struct queued message)
{
    const char **texts[] = {&message.id,      &message.path,  &message.sender, &message.recipient,
                            &message.subject, &message.login, &message.rfid};
    struct queue_list *list = search->list;
    if (map_get(&search->seen, span_of(message.id)))
        return;
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        *texts[i] = arena_strdup(search->arena, *texts[i]);
    struct queued *items = arena_grow(search->arena, list->items, list->count, sizeof *items);
    if (search->arena->failed || !map_put(&search->seen, span_of(message.id), search)) {
        search->arena->failed = true;
        return;
    }
    list->items = items;
    items[list->count++] = message;
    list->held += message.held;
}

static bool consider(struct search *search, FILE *file, struct queued message)
{
    struct arena arena = {0};
    struct buf text = {0};
    struct headers headers = {0};
    struct span body;
    bool known = search->spool->read(&arena, file, &message, &text);
    if (known && headers_parse(&headers, &arena, buf_span(&text), &body)) {
        const struct header *subject = headers_find(&headers, "Subject", NULL);
        message.subject = subject ? arena_copy(&arena, span_trim(subject->value)) : "";
        message.rfid = owner_identifier(&arena, &headers);
        if (!arena.failed && owner_is_among(&arena, &message, search->flows))
            keep(search, message);
    }
    search->arena->failed |= arena.failed || text.failed;
    buf_free(&text);
    arena_free(&arena);
    return !search->arena->failed || error_set(search->error, "out of memory");
}

static bool search_directory(struct search *search, const char *path, int depth);

/* The MTA's user owns these directories, so root follows no link in them. */
static bool search_entry(struct search *search, const char *path, int depth)
{
    struct queued message = {search->spool, .path = path, .sender = "", .recipient = "",
                             .login = ""};
    struct stat status;
    if (lstat(path, &status) != 0)
        return errno == ENOENT || file_explain(search->error, "read", path, errno);
    if (S_ISDIR(status.st_mode))
        return depth >= DEPTH_MAX || search_directory(search, path, depth + 1);
    if (!S_ISREG(status.st_mode) || !search->spool->identify(&message, status.st_mode) ||
        !is_queue_id(message.id))
        return true;
    int fd = open(path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
    if (!file) {
        int number = errno;
        if (fd >= 0)
            close(fd);
        return number == ENOENT || file_explain(search->error, "read", path, number);
    }
    bool done = consider(search, file, message);
    fclose(file);
    return done;
}

static bool search_directory(struct search *search, const char *path, int depth)
{
    DIR *directory = opendir(path);
    if (!directory)
        return errno == ENOENT || file_explain(search->error, "read", path, errno);
    struct buf name = {0};
    bool done = true;
    for (const struct dirent *entry; done && (entry = readdir(directory));) {
        if (entry->d_name[0] == '.')
            continue;
        buf_truncate(&name, 0);
        buf_addf(&name, "%s/%s", path, entry->d_name);
        done = name.failed ? error_set(search->error, "out of memory")
                           : search_entry(search, name.data, depth);
    }
    buf_free(&name);
    closedir(directory);
    return done;
}

static int by_arrival(const void *a, const void *b)
{
    const struct queued *left = a, *right = b;
    if (left->arrived != right->arrived)
        return left->arrived < right->arrived ? -1 : 1;
    return strcmp(left->id, right->id);
}

bool queue_find(struct arena *arena, const struct queue_flows *flows, struct queue_list *list,
                struct error *error)
{
    struct search search = {arena, flows, .list = list, .error = error};
    size_t searched = 0;
    bool done = true;
    *list = (struct queue_list){0};
    for (size_t i = 0; done && i < ARRAY_LEN(spools); i++) {
        struct strings directories = {0};
        search.spool = spools[i];
        done = spools[i]->locate(arena, &directories, error);
        for (size_t k = 0; done && k < directories.count; k++, searched++)
            done = search_directory(&search, directories.items[k], 0);
    }
    map_free(&search.seen);
    if (!done || arena->failed)
        return done && error_set(error, "out of memory");
    if (list->count)
        qsort(list->items, list->count, sizeof *list->items, by_arrival);
    list->no_mta = !searched;
    return searched ||
           error_set(error,
                     "this machine has neither Postfix's postconf nor /etc/mail/sendmail.cf; "
                     "run this where the MTA's queue is");
}

static bool needs(const struct queued *message, enum queue_action action)
{
    return action == QUEUE_DELETE || message->held == (action == QUEUE_RELEASE);
}

static size_t count_needing(const struct queue_list *list, enum queue_action action)
{
    return action == QUEUE_DELETE    ? list->count
           : action == QUEUE_RELEASE ? list->held
                                     : list->count - list->held;
}

/* Notes in `tried` each message that it hands to an MTA. */
static bool change_once(struct arena *arena, const struct queue_list *list,
                        enum queue_action action, struct map *tried, struct error *error)
{
    struct queued *chosen = arena_array(arena, list->count, sizeof *chosen);
    if (!chosen)
        return error_set(error, "out of memory");
    for (size_t i = 0; i < ARRAY_LEN(spools); i++) {
        size_t count = 0;
        for (struct queued *each = list->items; each < list->items + list->count; each++) {
            if (each->spool != spools[i] || !needs(each, action))
                continue;
            chosen[count++] = *each;
            if (!map_put(tried, span_of(each->id), each))
                return error_set(error, "out of memory");
        }
        if (count && !spools[i]->change(arena, action, chosen, count, error))
            return false;
    }
    return true;
}

/* Mail that was delivered before it could be held must not be counted as held. */
static size_t count_changed(const struct queue_list *after, enum queue_action action,
                            const struct map *tried)
{
    size_t found = 0;
    for (size_t i = 0; i < after->count; i++)
        found += map_get(tried, span_of(after->items[i].id)) &&
                 (action == QUEUE_DELETE || after->items[i].held);
    return action == QUEUE_HOLD ? found : tried->count - found;
}

bool queue_change(struct arena *arena, const struct queue_flows *flows, enum queue_action action,
                  struct queue_change *change, struct error *error)
{
    struct map tried = {0};
    struct queue_list *list = &change->after;
    bool done = queue_find(arena, flows, list, error);
    for (int round = 0; done && round < ROUNDS && count_needing(list, action); round++)
        done = change_once(arena, list, action, &tried, error) &&
               queue_find(arena, flows, list, error);
    change->changed = count_changed(list, action, &tried);
    change->missed = count_needing(list, action);
    map_free(&tried);
    return done;
}
