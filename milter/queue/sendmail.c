/* Sendmail's queue. A message is a control file qfID, or hfID in quarantine, and a body dfID. Each
 * line of a control file starts with a letter that says what it is (Sendmail's op.me, appendix B).
 */
#include "queue/spool.h"
#include "util/child.h"
#include "util/file.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define SENDMAIL_CF "/etc/mail/sendmail.cf"

enum {
    CF_MAX = 4 * 1024 * 1024,
    IDS_PER_COMMAND = 1000
};

/* Queue groups lie below QueueDirectory, and so do the directories that a final "*" stands for. */
static bool locate(struct arena *arena, struct strings *directories, struct error *error)
{
    static const char option[] = "O QueueDirectory=";
    struct buf text = {0};
    if (access(SENDMAIL_CF, F_OK) != 0)
        return true;
    bool read = file_read(SENDMAIL_CF, CF_MAX, &text, error);
    struct span rest = buf_span(&text), line;
    char *path = NULL;
    while (read && rest.len) {
        span_cut(&rest, '\n', &line);
        if (span_starts_nocase(line, option))
            path = arena_copy(arena, span_trim(span_skip(line, strlen(option))));
    }
    if (path && strchr(path, '*'))
        path = arena_copy(arena, file_directory(path));
    strings_add(directories, arena, path);
    buf_free(&text);
    return read;
}

static bool identify(struct queued *message, mode_t mode)
{
    (void)mode;
    struct span name = span_of(strrchr(message->path, '/') + 1);
    message->held = span_starts(name, "hf");
    message->id = span_skip(name, 2).p;
    return name.len > 2 && (message->held || span_starts(name, "qf"));
}

static const char *address_in(struct arena *arena, struct span text)
{
    if (text.len >= 2 && text.p[0] == '<' && text.p[text.len - 1] == '>')
        text = (struct span){text.p + 1, text.len - 2};
    return arena_copy(arena, text);
}

static void read_line(struct arena *arena, char type, struct span data, struct queued *message)
{
    struct span flags;
    uint64_t arrived;
    if (type == 'T' && span_to_number(data, INT64_MAX, &arrived))
        message->arrived = (time_t)arrived;
    else if (type == 'S')
        message->sender = address_in(arena, data);
    else if (type == 'R' && span_cut(&data, ':', &flags) && message->recipients++ == 0)
        message->recipient = address_in(arena, data);
}

/* "H?CONDITION?Name: value" */
static struct span without_condition(struct span field)
{
    struct span part;
    if (span_starts(field, "?") && span_cut(&field, '?', &part))
        span_cut(&field, '?', &part);
    return field;
}

static bool read_file(struct arena *arena, FILE *file, struct queued *message, struct buf *header)
{
    bool known = getc(file) == 'V';
    char *text = NULL, type = 'V';
    size_t size = 0;
    for (ssize_t len;
         known && header->len < SPOOL_HEADER_MAX && (len = getline(&text, &size, file)) > 0;) {
        struct span line = {text, (size_t)len};
        bool folded = ascii_is_wsp(text[0]);
        if (!folded)
            type = text[0];
        if (type == 'H')
            buf_add_span(header, folded ? line : without_condition(span_skip(line, 1)));
        else if (!folded)
            read_line(arena, type, span_trim(span_skip(line, 1)), message);
    }
    free(text);
    return known;
}

/* sendmail OPTIONS... -qIID... */
static bool start(struct arena *arena, struct child *child, const char *const *options,
                  const struct queued *messages, size_t count, struct error *error)
{
    const char *argv[IDS_PER_COMMAND + 4] = {"sendmail"};
    size_t words = 1;
    while (*options)
        argv[words++] = *options++;
    for (size_t i = 0; i < count; i++)
        argv[words++] = arena_printf(arena, "-qI%s", messages[i].id);
    /* Without its ids, the command would apply to the whole queue. */
    if (arena->failed)
        return error_set(error, "out of memory");
    return child_start(child, argv, (struct span){0}, SPOOL_COMMAND_MS, error);
}

/* Sendmail has no command for this. In quarantine no process can be at work on the message. */
static bool delete_held(struct arena *arena, const struct queued *message, struct error *error)
{
    struct span directory = file_directory(message->path);
    const char *control = arena_printf(arena, "%.*s/hf%s", SPAN_ARG(directory), message->id);
    const char *body = arena_printf(arena, "%.*s/df%s", SPAN_ARG(directory), message->id);
    const char *apart = arena_printf(arena, "%.*s/../df/df%s", SPAN_ARG(directory), message->id);
    if (arena->failed)
        return error_set(error, "out of memory");
    if (unlink(control) != 0)
        return errno == ENOENT || file_explain(error, "delete", control, errno);
    if (unlink(body) != 0)
        unlink(apart);
    return true;
}

static bool change_some(struct arena *arena, enum queue_action action,
                        const struct queued *messages, size_t count, struct error *error)
{
    static const char *const hold[] = {"-Qheld by relayflow", NULL};
    static const char *const release[] = {"-qQ", "-Q", NULL}, *const deliver[] = {NULL};
    struct child child;
    if (!start(arena, &child, action == QUEUE_RELEASE ? release : hold, messages, count, error) ||
        !child_finish(&child, NULL, error))
        return false;
    if (action == QUEUE_RELEASE && start(arena, &child, deliver, messages, count, error))
        child_abandon(&child);
    for (size_t i = 0; action == QUEUE_DELETE && i < count; i++)
        if (!delete_held(arena, &messages[i], error))
            return false;
    return true;
}

static bool change(struct arena *arena, enum queue_action action, const struct queued *messages,
                   size_t count, struct error *error)
{
    for (size_t at = 0; at < count; at += IDS_PER_COMMAND)
        if (!change_some(arena, action, messages + at,
                         count - at < IDS_PER_COMMAND ? count - at : IDS_PER_COMMAND, error))
            return false;
    return true;
}

const struct spool spool_sendmail = {locate, identify, read_file, change};
