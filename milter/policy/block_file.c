#include "policy/block_file.h"

#include "policy/typed_name.h"
#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FILE_MAX = 64 * 1024 * 1024
};

static bool read_text(const char *path, struct buf *text, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return errno == ENOENT || file_explain(error, "read", path, errno);
    if (!S_ISREG(status.st_mode))
        return error_set(error, "%s is not a plain file: check block_file", path);
    return file_read_text(path, FILE_MAX, text, error);
}

/* With its line end: LF, CRLF or CR. */
static struct span next_line(struct span *rest)
{
    struct span line = {rest->p, 0};
    while (line.len < rest->len && line.p[line.len] != '\n' && line.p[line.len] != '\r')
        line.len++;
    if (line.len < rest->len)
        line.len += span_starts(span_skip(*rest, line.len), "\r\n") ? 2 : 1;
    *rest = span_skip(*rest, line.len);
    return line;
}

static bool add_line(struct blocks *blocks, struct span typed, struct error *error)
{
    struct buf line = {0};
    bool added =
        typed_block_line(&line, typed, error) && blocks_add_line(blocks, buf_span(&line), error);
    blocks->arena.failed |= line.failed;
    buf_free(&line);
    return added;
}

bool block_file_read(const char *path, struct blocks *blocks, struct error *skipped,
                     struct error *error)
{
    struct buf text = {0};
    bool read = read_text(path, &text, error);
    skipped->text[0] = '\0';
    struct span rest = buf_span(&text);
    for (size_t number = 1; read && rest.len > 0; number++) {
        struct span line = span_trim(next_line(&rest));
        struct error problem;
        if (line.len == 0 || line.p[0] == '#' || add_line(blocks, line, &problem))
            continue;
        size_t len = strlen(skipped->text);
        if (len)
            snprintf(skipped->text + len, sizeof skipped->text - len, "; line %zu is ignored too",
                     number);
        else
            error_set(skipped, "%s:%zu is ignored: %s", path, number, problem.text);
    }
    buf_free(&text);
    return read && (!blocks->arena.failed || error_set(error, "out of memory"));
}

/* Copies all lines but those of `target` and of expired blocks. */
static bool copy_others(struct buf *out, struct span rest, const char *target)
{
    time_t now = time(NULL);
    bool found = false;
    while (rest.len > 0) {
        struct span line = next_line(&rest);
        struct arena arena = {0};
        struct block block;
        struct error ignored;
        struct buf plain = {0};
        bool parsed = typed_block_line(&plain, line, &ignored) &&
                      block_parse(&arena, buf_span(&plain), &block, &ignored);
        if (!parsed || (block_is_active(&block, now) && strcmp(block.target, target) != 0))
            buf_add_span(out, line);
        else
            found |= block_is_active(&block, now);
        out->failed |= arena.failed || plain.failed;
        buf_free(&plain);
        arena_free(&arena);
    }
    if (out->len > 0 && out->data[out->len - 1] != '\n')
        buf_addc(out, '\n');
    return found;
}

/* The daemon's user must still be able to read the file, so it keeps its mode and owners. */
static bool replace(const char *path, const struct buf *text, struct error *error)
{
    struct stat old;
    if (text->failed)
        return error_set(error, "out of memory");
    if (stat(path, &old) != 0)
        return file_replace(path, 0644, buf_span(text), error);

    struct buf draft = {0};
    buf_addf(&draft, "%s.new", path);
    bool done = draft.failed ? error_set(error, "out of memory")
                             : file_replace(draft.data, old.st_mode & 0666, buf_span(text), error);
    if (done && lchown(draft.data, old.st_uid, old.st_gid) != 0 &&
        lchown(draft.data, (uid_t)-1, old.st_gid) != 0 && !(old.st_mode & S_IROTH))
        done = file_explain(error, "keep the group of", path, errno);
    if (done && rename(draft.data, path) != 0)
        done = file_explain(error, "replace", path, errno);
    if (!done && !draft.failed)
        unlink(draft.data);
    buf_free(&draft);
    return done;
}

static bool rewrite(const char *path, const char *target, const struct block *block, bool *found,
                    struct error *error)
{
    struct buf old = {0}, text = {0};
    bool done = read_text(path, &old, error);
    *found = done && copy_others(&text, buf_span(&old), target);
    if (block) {
        block_format(&text, block);
        buf_addc(&text, '\n');
    }
    if (done && (block || *found || text.failed))
        done = replace(path, &text, error);
    buf_free(&old);
    buf_free(&text);
    return done;
}

/* The lock is on the directory, since the file itself is replaced. */
static int lock_directory(const char *path, struct error *error)
{
    struct buf directory = {0};
    buf_add_span(&directory, file_directory(path));
    int fd = open(buf_str(&directory), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || flock(fd, LOCK_EX) != 0) {
        file_explain(error, "lock the directory", buf_str(&directory), errno);
        if (fd >= 0)
            close(fd);
        fd = -1;
    }
    buf_free(&directory);
    return fd;
}

bool block_file_change(const char *path, const char *target, const struct block *block, bool *found,
                       struct error *error)
{
    *found = false;
    if (!block && access(path, F_OK) != 0 && errno == ENOENT)
        return true;
    char *resolved = realpath(path, NULL);
    const char *real = resolved ? resolved : path;
    int lock = lock_directory(real, error);
    bool done = lock >= 0 && rewrite(real, target, block, found, error);
    if (lock >= 0)
        close(lock);
    free(resolved);
    return done;
}
