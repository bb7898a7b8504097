#include "cli/log_scan.h"

#include "cli/time_option.h"
#include "trace/log/merge.h"
#include "trace/log/tally.h"
#include "util/clock.h"

#include <glob.h>
#include <inttypes.h>
#include <poll.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    PROGRESS_RECORDS = 1024,
    PROGRESS_MS = 200,
    PIPE_WAIT_SECONDS = 10,
    /* A file that changed more recently is still being written. */
    STALE_SECONDS = 3600,
    /* Before --since. It covers mail that was queued then, and what is usual for a flow. */
    EARLIER_SECONDS = HISTORY_HOURS * HOUR_SECONDS
};

struct run {
    struct cli *cli;
    struct log_scan *scan;
    time_t since, until; /* 0 for no bound */
    uint64_t undated;    /* entries that a bound could not be applied to */

    struct log_merge merge;
    uint64_t bytes_total;
    time_t newest_file; /* when the last of the readable ones changed */

    bool progress_shown;
    int64_t next_progress_ms;
};

static bool read_bound(const struct cli *cli, const char *option, time_t *bound)
{
    const char *text = cli_value(cli, option);
    if (!text || time_option_parse(span_of(text), time(NULL), bound))
        return true;
    cli_fail(cli, EX_USAGE,
             "--%s %s is no time like today, 08:00, 2026-01-31 or 2026-01-31T12:00Z, and no age "
             "like 12h or 7d",
             option, text);
    return false;
}

static void show_progress(struct run *run)
{
    uint64_t lines = run->scan->lines;
    uint64_t done = 0;
    if (clock_ms() < run->next_progress_ms)
        return;
    run->next_progress_ms = clock_ms() + PROGRESS_MS;
    run->progress_shown = true;
    for (size_t i = 0; i < run->merge.count; i++) {
        lines += run->merge.inputs[i].lines;
        done += run->merge.inputs[i].position;
    }
    fprintf(stderr, "\rReading the log: %" PRIu64 " lines", lines);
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

static bool offer(void *data, const struct log_event *event)
{
    struct run *run = data;
    struct log_scan *scan = run->scan;
    bool undated = (run->since || run->until) && !event->time;
    bool wanted =
        !undated && event->time >= run->since && (!run->until || event->time < run->until);
    if (event->kind == EVENT_MESSAGE) {
        scan->entries++;
        scan->excluded += !wanted;
        run->undated += undated;
        if (scan->visit_earlier && !undated && event->time < run->since &&
            event->time >= run->since - EARLIER_SECONDS)
            return scan->visit_earlier(scan->data, event);
    }
    return !wanted || scan->visit_event(scan->data, event);
}

/* False if memory ran out. */
static bool read_inputs(struct run *run)
{
    struct log_join *join = log_join_new(offer, run);
    struct log_record record;
    bool terminal = isatty(STDERR_FILENO);
    bool memory = join != NULL;
    for (uint64_t count = 1; memory && log_merge_next(&run->merge, &record); count++) {
        if (terminal && count % PROGRESS_RECORDS == 0)
            show_progress(run);
        if (!run->scan->believe || run->scan->believe(run->scan->data, &record))
            memory = log_join_push(join, &record);
    }
    memory = memory && !run->merge.failed && log_join_flush(join);
    clear_progress(run);
    log_join_free(join);
    log_merge_free(&run->merge);
    return memory;
}

static void warn_of_form(const struct cli *cli, const struct log_input *input)
{
    const char *advice = "docs/reports.md lists the forms";
    if (input->ours)
        cli_fail(cli, EX_OK,
                 "warning: %" PRIu64 " lines of %s look like relayflowd's, but are in a form that "
                 "is not read, and do not count; %s",
                 input->unread, log_input_name(input), advice);
    else
        cli_fail(cli, EX_OK, "warning: %s is in a form that is not read, and does not count; %s",
                 log_input_name(input), advice);
}

static int account_for(struct run *run, const struct log_input *input)
{
    static const int codes[] = {
        [INPUT_MISSING] = EX_NOINPUT, [INPUT_DAMAGED] = EX_DATAERR, [INPUT_NO_MEMORY] = EX_OSERR};
    run->scan->lines += input->lines;
    if (input->trouble)
        run->scan->unreadable = true;
    if (input->trouble && (run->merge.strict || input->trouble == INPUT_NO_MEMORY))
        return cli_fail(run->cli, codes[input->trouble], "%s", input->error.text);
    if (input->trouble)
        return cli_fail(run->cli, EX_OK, "warning: %s", input->error.text);
    if (!log_input_was_understood(input))
        warn_of_form(run->cli, input);
    if (input->path || input->lines)
        strings_add(&run->scan->files, &run->cli->arena, log_input_name(input));
    return EX_OK;
}

/* Reads the inputs that were added, and forgets them. */
static int read_all(struct run *run)
{
    int code = EX_OK;
    bool memory = !run->cli->arena.failed && read_inputs(run);
    for (size_t i = 0; memory && code == EX_OK && i < run->merge.count; i++)
        code = account_for(run, &run->merge.inputs[i]);
    run->merge = (struct log_merge){0};
    return memory && !run->cli->arena.failed ? code : cli_fail(run->cli, EX_OSERR, "out of memory");
}

static void add_input(struct run *run, const char *path, time_t after)
{
    struct log_merge *merge = &run->merge;
    struct log_input *inputs =
        arena_grow(&run->cli->arena, merge->inputs, merge->count, sizeof *inputs);
    time_t since = run->since > EARLIER_SECONDS ? run->since - EARLIER_SECONDS : 0;
    if (!inputs)
        return;
    inputs[merge->count++] =
        (struct log_input){.path = path, .since = after > since ? after : since};
    merge->inputs = inputs;
}

/* Overlapping patterns name a file twice, and it must not count twice. */
static bool is_repeat(struct arena *arena, struct map *seen, const struct stat *status)
{
    char *key =
        arena_printf(arena, "%ju:%ju", (uintmax_t)status->st_dev, (uintmax_t)status->st_ino);
    if (key && map_get(seen, span_of(key)))
        return true;
    if (!key || !map_put(seen, span_of(key), key))
        arena->failed = true;
    return false;
}

static void add_files(struct run *run, const struct strings *paths)
{
    struct map seen = {0};
    for (size_t i = 0; i < paths->count; i++) {
        const char *path = paths->items[i];
        struct stat status;
        if ((strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, &status) : stat(path, &status)) == 0) {
            if (is_repeat(&run->cli->arena, &seen, &status))
                continue;
            run->bytes_total += (uint64_t)status.st_size;
            if (status.st_size && status.st_mtime > run->newest_file && access(path, R_OK) == 0)
                run->newest_file = status.st_mtime;
        }
        add_input(run, path, 0);
    }
    map_free(&seen);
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

/* The journal has the same lines as the files, so it is read only from where they end, which they
 * do when syslog is removed, or if they lack the daemon's lines, as with log = "stderr". */
static int read_system_logs(struct run *run)
{
    struct arena *arena = &run->cli->arena;
    struct strings paths = {0};
    glob_t found = {0};
    glob("/var/log/mail.log*", 0, NULL, &found);
    glob("/var/log/maillog*", GLOB_APPEND, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        strings_add(&paths, arena, arena_strdup(arena, found.gl_pathv[i]));
    globfree(&found);
    add_files(run, &paths);
    if (run->newest_file < time(NULL) - STALE_SECONDS)
        add_input(run, NULL, run->newest_file ? run->newest_file + 1 : 0);
    int code = read_all(run);
    if (code != EX_OK || run->scan->entries || !run->newest_file)
        return code;
    add_input(run, NULL, 0);
    return read_all(run);
}

int log_scan_run(struct cli *cli, struct log_scan *scan)
{
    struct run run = {.cli = cli, .scan = scan, .next_progress_ms = clock_ms() + PROGRESS_MS};
    tzset();
    if (!read_bound(cli, "since", &run.since) || !read_bound(cli, "until", &run.until))
        return EX_USAGE;
    if (run.until && run.since >= run.until)
        return cli_fail(cli, EX_USAGE, "--since must be earlier than --until");

    struct strings paths = *cli_values(cli, "log");
    if (!paths.count && scan->takes_pipe && input_is_piped(cli))
        strings_add(&paths, &cli->arena, "-");
    add_files(&run, &paths);
    run.merge.strict = paths.count > 0;
    int code = paths.count ? read_all(&run) : read_system_logs(&run);
    if (run.undated)
        cli_fail(cli, EX_OK,
                 "warning: --since and --until left out %" PRIu64 " lines that have "
                 "no time; journalctl -o short-iso prints it",
                 run.undated);
    return code;
}
