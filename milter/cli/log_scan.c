#include "cli/log_scan.h"

#include "trace/log/line.h"
#include "trace/log/source.h"
#include "util/clock.h"
#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    PROGRESS_LINES = 4096,
    PROGRESS_MS = 200,
    PIPE_WAIT_SECONDS = 10,
    /* Some archives and images date every file 1970 or 1980. */
    OLDEST_REAL_TIME = 1000000000
};

struct run {
    struct cli *cli;
    struct log_scan *scan;
    time_t since, until; /* 0 for no bound */
    uint64_t undated;    /* entries that a bound could not be applied to */
    struct map seen;     /* by device and inode */

    bool terminal, progress_shown;
    int64_t next_progress_ms;
    uint64_t bytes_done, bytes_total;
};

static bool read_bound(const struct cli *cli, const char *option, time_t *bound)
{
    const char *text = cli_value(cli, option);
    int64_t ms;
    if (!text || clock_parse_time(span_of(text), bound))
        return true;
    if (clock_parse_duration(span_of(text), &ms)) {
        *bound = time(NULL) - (time_t)(ms / 1000);
        return true;
    }
    cli_fail(cli, EX_USAGE,
             "--%s %s is no time like 2026-01-31 or 2026-01-31T12:00Z, and no age "
             "like 12h or 7d",
             option, text);
    return false;
}

static void show_progress(struct run *run, struct source *source)
{
    if (clock_ms() < run->next_progress_ms)
        return;
    run->next_progress_ms = clock_ms() + PROGRESS_MS;
    run->progress_shown = true;
    uint64_t done = run->bytes_done + source_position(source);
    fprintf(stderr, "\rReading the log: %" PRIu64 " lines", run->scan->lines);
    if (done && done <= run->bytes_total)
        fprintf(stderr, ", %" PRIu64 "%%", done * 100 / run->bytes_total);
    fputs("\033[K", stderr);
}

static void clear_progress(struct run *run)
{
    if (run->progress_shown)
        fputs("\r\033[K", stderr);
    run->progress_shown = false;
}

static bool offer(struct run *run, const struct log_entry *entry)
{
    bool undated = (run->since || run->until) && !entry->time;
    run->scan->entries++;
    run->undated += undated;
    if (!undated && entry->time >= run->since && (!run->until || entry->time < run->until))
        return run->scan->visit(run->scan->data, entry);
    run->scan->excluded++;
    return true;
}

static int read_lines(struct run *run, int fd, time_t written, struct error *error)
{
    struct source *source = source_open(fd);
    struct line_parser parser = {.stamps.written = written};
    struct log_entry entry;
    struct span line;
    bool memory = source != NULL;
    while (memory && source_next(source, &line)) {
        if (++run->scan->lines % PROGRESS_LINES == 0 && run->terminal)
            show_progress(run, source);
        memory = line_parse(&parser, line, &entry) ? offer(run, &entry) : !parser.message.failed;
    }
    clear_progress(run);
    line_parser_free(&parser);
    if (source && !source_close(source, error))
        return EX_DATAERR;
    if (!memory)
        error_set(error, "out of memory");
    return memory ? EX_OK : EX_OSERR;
}

/* Overlapping patterns name a file twice, and it must not count twice. */
static bool is_repeat(struct run *run, const struct stat *status)
{
    char *key = arena_printf(&run->cli->arena, "%ju:%ju", (uintmax_t)status->st_dev,
                             (uintmax_t)status->st_ino);
    if (key && map_get(&run->seen, span_of(key)))
        return true;
    if (!key || !map_put(&run->seen, span_of(key), key))
        run->cli->arena.failed = true;
    return false;
}

static int read_file(struct run *run, const char *path, struct error *error)
{
    bool input = strcmp(path, "-") == 0;
    const char *name = input ? "standard input" : path;
    int fd = input ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0) {
        file_explain(error, "read", name, errno);
        if (fd >= 0)
            close(fd);
        return EX_NOINPUT;
    }
    if (S_ISDIR(status.st_mode)) {
        close(fd);
        error_set(error, "%s is a directory; name the files, as in --log %s/mail.log*", name, name);
        return EX_NOINPUT;
    }
    if (is_repeat(run, &status)) {
        close(fd);
        return EX_OK;
    }
    bool dated = S_ISREG(status.st_mode) && status.st_mtime > OLDEST_REAL_TIME;
    int code = read_lines(run, fd, dated ? status.st_mtime : time(NULL), error);
    run->bytes_done += (uint64_t)status.st_size;
    if (code == EX_OK)
        strings_add(&run->scan->files, &run->cli->arena, name);
    else
        error_prefix(error, "cannot read %s: ", name);
    return code;
}

/* cron gives its jobs an empty pipe, and ssh one that stays open and silent. Neither counts. */
static bool input_is_piped(const struct cli *cli)
{
    struct stat status;
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    if (fstat(STDIN_FILENO, &status) != 0)
        return false;
    if (S_ISREG(status.st_mode))
        return status.st_size > 0;
    if (!S_ISFIFO(status.st_mode))
        return false;
    if (poll(&input, 1, PIPE_WAIT_SECONDS * 1000) == 0)
        cli_fail(cli, EX_OK,
                 "warning: standard input was silent for %d s, so it is not read; --log - waits "
                 "for it, and </dev/null skips it",
                 PIPE_WAIT_SECONDS);
    return input.revents & POLLIN;
}

static void find_system_logs(struct arena *arena, struct strings *paths)
{
    glob_t found = {0};
    glob("/var/log/mail.log*", 0, NULL, &found);
    glob("/var/log/maillog*", GLOB_APPEND, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        strings_add(paths, arena, arena_strdup(arena, found.gl_pathv[i]));
    globfree(&found);
}

static int read_files(struct run *run, const struct strings *paths, bool named)
{
    struct stat status;
    struct error error;
    for (size_t i = 0; i < paths->count; i++)
        if (stat(paths->items[i], &status) == 0)
            run->bytes_total += (uint64_t)status.st_size;
    for (size_t i = 0; i < paths->count; i++) {
        int code = read_file(run, paths->items[i], &error);
        if (code != EX_OK && (named || code == EX_OSERR))
            return cli_fail(run->cli, code, "%s", error.text);
        if (code != EX_OK)
            cli_fail(run->cli, EX_OK, "warning: %s", error.text);
    }
    return run->cli->arena.failed ? cli_fail(run->cli, EX_OSERR, "out of memory") : EX_OK;
}

int log_scan_run(struct cli *cli, struct log_scan *scan)
{
    struct run run = {.cli = cli,
                      .scan = scan,
                      .terminal = isatty(STDERR_FILENO),
                      .next_progress_ms = clock_ms() + PROGRESS_MS};
    if (!read_bound(cli, "since", &run.since) || !read_bound(cli, "until", &run.until))
        return EX_USAGE;
    if (run.until && run.since >= run.until)
        return cli_fail(cli, EX_USAGE, "--since must be earlier than --until");

    struct strings paths = *cli_values(cli, "log");
    if (!paths.count && scan->takes_pipe && input_is_piped(cli))
        strings_add(&paths, &cli->arena, "-");
    bool named = paths.count > 0;
    if (!named)
        find_system_logs(&cli->arena, &paths);
    int code = read_files(&run, &paths, named);
    map_free(&run.seen);
    if (run.undated)
        cli_fail(cli, EX_OK,
                 "warning: --since and --until left out %" PRIu64 " lines that have "
                 "no time; journalctl -o short-iso prints it",
                 run.undated);
    return code;
}
