#include "cli/check/postfix/tables.h"

#include "util/child.h"
#include "util/file.h"

enum {
    TABLE_BYTES_MAX = 16 << 20
};

static bool holds_patterns(const char *table)
{
    return span_starts(span_of(table), "regexp:") || span_starts(span_of(table), "pcre:");
}

/* NULL if nothing matches, and postmap's last words if it fails. Warnings come ahead of both. */
static const char *ask(const struct review *review, const char *table, const char *line)
{
    const char *directory = review->postconf->directory;
    const char *usual[] = {"postmap", "-q", line, table, NULL};
    const char *named[] = {"postmap", "-c", directory, "-q", line, table, NULL};
    struct buf output = {0};
    struct error error;
    bool found =
        child_run(directory ? named : usual, span_of(""), POSTFIX_TIMEOUT_MS, &output, &error);
    struct span rest = span_trim(buf_span(&output));
    struct span last;
    while (span_cut(&rest, '\n', &last))
        continue;
    const char *action =
        found || strstr(buf_str(&output), "fatal: ") ? arena_copy(review->arena, last) : NULL;
    buf_free(&output);
    return action;
}

const char *tables_action(const struct review *review, const struct postfix_service *service,
                          const char *setting, const char *line)
{
    struct strings tables = postconf_list(review->postconf, service, setting);
    const char *action = NULL;
    for (size_t i = 0; line && !action && i < tables.count; i++)
        if (holds_patterns(tables.items[i]))
            action = ask(review, tables.items[i], line);
    return action ? action : "";
}

static bool mentions(const char *table, const char *text)
{
    struct buf content = {0};
    struct error error;
    if (!holds_patterns(table))
        return true;
    const char *path = strchr(table, ':') + 1;
    if (path[0] == '{')
        return strcasestr(path, text);
    bool found = !file_read(path, TABLE_BYTES_MAX, &content, &error);
    for (struct span rest = buf_span(&content), line; !found && rest.len;) {
        span_cut(&rest, '\n', &line);
        line = span_trim(line);
        for (bool rule = !span_starts(line, "#"); rule && line.len; line = span_skip(line, 1))
            found |= span_starts_nocase(line, text);
    }
    buf_free(&content);
    return found;
}

bool tables_mention(const struct review *review, const struct postfix_service *service,
                    const char *setting, const char *text)
{
    struct strings tables = postconf_list(review->postconf, service, setting);
    for (size_t i = 0; text && i < tables.count; i++)
        if (mentions(tables.items[i], text))
            return true;
    return false;
}
