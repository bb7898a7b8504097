#include "watch/follower.h"

#include "trace/log/journal.h"
#include "trace/log/merge.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/log.h"
#include "watch/tail.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>

enum {
    /* A logger writes on to a renamed file until it is told. */
    RENAMED_IDLE_MS = 10 * 60 * 1000
};

struct feed {
    struct feed *next;
    enum {
        FEED_HISTORY,
        FEED_JOURNAL,
        FEED_FILE
    } kind;
    struct journal *journal;
    struct tail tail;
    int64_t active_ms;
    bool drained;
    bool ready; /* `record` is its next */
    struct log_record record;
};

struct follower {
    struct arena arena;
    struct strings files;
    struct feed *feeds; /* the oldest first, which wins a tie */
    struct log_merge history;
    bool warned;
};

static struct feed *add_feed(struct follower *follower, struct feed feed)
{
    struct feed **end = &follower->feeds;
    while (*end)
        end = &(*end)->next;
    *end = malloc(sizeof feed);
    if (*end)
        **end = feed;
    follower->arena.failed |= !*end;
    return *end;
}

static void close_feed(struct feed *feed)
{
    struct error ignored;
    if (feed->kind == FEED_FILE)
        tail_close(&feed->tail);
    if (feed->journal)
        journal_close(feed->journal, &ignored);
}

static struct feed *feed_of(const struct follower *follower, const struct stat *file)
{
    for (struct feed *feed = follower->feeds; feed; feed = feed->next)
        if (feed->kind == FEED_FILE && feed->tail.file.st_dev == file->st_dev &&
            feed->tail.file.st_ino == file->st_ino)
            return feed;
    return NULL;
}

/* Opens the file that has the name now, unless it is open. */
static bool look_at(struct follower *follower, const char *path, struct error *error)
{
    struct feed fresh = {.kind = FEED_FILE};
    if (!tail_open(&fresh.tail, path))
        return file_explain(error, "read", path, errno);
    struct feed *feed = feed_of(follower, &fresh.tail.file);
    if (feed || !(feed = add_feed(follower, fresh)))
        close_feed(&fresh);
    if (feed)
        feed->active_ms = clock_ms();
    return true;
}

static bool add_journal(struct follower *follower, const char *path, time_t since,
                        struct error *error)
{
    struct feed feed = {.kind = FEED_JOURNAL, .journal = journal_open(path, error)};
    if (!feed.journal)
        return error_prefix(error, "cannot read the journal: ");
    /* Only with this descriptor does it learn of new files. */
    int status = sd_journal_get_fd(journal_handle(feed.journal));
    journal_seek(feed.journal, since);
    if (status >= 0 && add_feed(follower, feed))
        return true;
    close_feed(&feed);
    return error_set(error, "cannot follow the journal: %s",
                     strerror(status < 0 ? -status : ENOMEM));
}

/* mail.log.1, mail.log.2.gz, maillog-20260131 */
static void add_rotated(struct follower *follower, const char *path, time_t since)
{
    struct log_merge *history = &follower->history;
    const char *pattern = arena_printf(&follower->arena, "%s[.-][0-9]*", path);
    glob_t found = {0};
    if (!pattern || glob(pattern, 0, NULL, &found) != 0)
        return;
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct stat file;
        if (stat(found.gl_pathv[i], &file) != 0 || file.st_mtime < since ||
            feed_of(follower, &file))
            continue;
        struct log_input *inputs =
            arena_grow(&follower->arena, history->inputs, history->count, sizeof *inputs);
        if (!inputs)
            break;
        inputs[history->count++].path = arena_strdup(&follower->arena, found.gl_pathv[i]);
        history->inputs = inputs;
    }
    globfree(&found);
}

/* As when the shell has expanded mail.log*. */
static bool is_rotated(const char *path, const struct strings *paths)
{
    for (size_t i = 0; i < paths->count; i++) {
        size_t len = strlen(paths->items[i]);
        if (strncmp(path, paths->items[i], len) == 0 && (path[len] == '.' || path[len] == '-') &&
            ascii_is_digit(path[len + 1]))
            return true;
    }
    return false;
}

static bool add_path(struct follower *follower, const char *path, time_t since, struct error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return add_journal(follower, path, since, error);
    strings_add(&follower->files, &follower->arena, path);
    if (!look_at(follower, path, error)) {
        if (errno != ENOENT)
            return false;
        log_warning("%s does not exist; waiting for it", path);
    }
    add_rotated(follower, path, since);
    return true;
}

struct follower *follower_open(const struct strings *paths, time_t since, struct error *error)
{
    struct follower *follower = calloc(1, sizeof *follower);
    if (!follower) {
        error_set(error, "out of memory");
        return NULL;
    }
    add_feed(follower, (struct feed){.kind = FEED_HISTORY});
    bool done = paths->count || add_journal(follower, NULL, since, error);
    for (size_t i = 0; done && i < paths->count; i++)
        done =
            is_rotated(paths->items[i], paths) || add_path(follower, paths->items[i], since, error);
    if (done && follower_check(follower, error))
        return follower;
    follower_close(follower);
    return NULL;
}

void follower_refresh(struct follower *follower)
{
    bool trouble = false;
    for (size_t i = 0; i < follower->files.count; i++) {
        struct error error;
        if (look_at(follower, follower->files.items[i], &error) || errno == ENOENT)
            continue;
        if (!follower->warned)
            log_warning("%s", error.text);
        trouble = true;
    }
    follower->warned = trouble;
    for (struct feed **link = &follower->feeds, *feed; (feed = *link);) {
        if (feed->kind == FEED_FILE && feed->drained &&
            clock_ms() - feed->active_ms > RENAMED_IDLE_MS) {
            *link = feed->next;
            close_feed(feed);
            free(feed);
            continue;
        }
        if (feed->journal && !feed->ready)
            sd_journal_process(journal_handle(feed->journal));
        feed->drained &= feed->kind == FEED_HISTORY;
        link = &feed->next;
    }
}

static bool read_history(struct log_merge *history, struct log_record *record)
{
    if (log_merge_next(history, record))
        return true;
    for (size_t i = 0; i < history->count; i++)
        if (history->inputs[i].trouble)
            log_warning("%s", history->inputs[i].error.text);
    return false;
}

static void read_ahead(struct follower *follower, struct feed *feed)
{
    off_t offset = feed->tail.offset;
    feed->ready = feed->kind == FEED_FILE      ? tail_next(&feed->tail, &feed->record)
                  : feed->kind == FEED_JOURNAL ? journal_next(feed->journal, &feed->record)
                                               : read_history(&follower->history, &feed->record);
    feed->drained = !feed->ready;
    if (feed->tail.offset != offset)
        feed->active_ms = clock_ms();
}

bool follower_next(struct follower *follower, struct log_record *record)
{
    struct feed *earliest = NULL;
    for (struct feed *feed = follower->feeds; feed; feed = feed->next) {
        if (!feed->ready && !feed->drained)
            read_ahead(follower, feed);
        if (feed->ready && (!earliest || feed->record.time < earliest->record.time))
            earliest = feed;
    }
    if (!earliest)
        return false;
    *record = earliest->record;
    earliest->ready = false;
    return true;
}

bool follower_check(const struct follower *follower, struct error *error)
{
    bool failed = follower->arena.failed || follower->history.failed;
    for (const struct feed *feed = follower->feeds; feed; feed = feed->next) {
        failed |= feed->kind == FEED_FILE && tail_failed(&feed->tail);
        if (feed->journal && journal_failure(feed->journal))
            return error_set(error, "cannot read the journal: %s",
                             strerror(journal_failure(feed->journal)));
    }
    return !failed || error_set(error, "out of memory");
}

void follower_close(struct follower *follower)
{
    if (!follower)
        return;
    for (struct feed *feed = follower->feeds, *next; feed; feed = next) {
        next = feed->next;
        close_feed(feed);
        free(feed);
    }
    log_merge_free(&follower->history);
    arena_free(&follower->arena);
    free(follower);
}
