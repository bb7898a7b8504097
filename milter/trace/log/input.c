#include "trace/log/input.h"

#include "trace/log/journal.h"
#include "trace/log/line.h"
#include "trace/log/program.h"
#include "trace/log/scan.h"
#include "trace/log/source.h"
#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* Some archives and images date every file 1970 or 1980. */
    OLDEST_REAL_TIME = 1000000000,
    POSITION_LINES = 1024
};

struct input_reader {
    struct journal *journal;
    struct source *source;
    struct line_parser parser;
};

static bool is_standard_input(const struct log_input *input)
{
    return input->path && strcmp(input->path, "-") == 0;
}

const char *log_input_name(const struct log_input *input)
{
    return !input->path ? "the journal" : is_standard_input(input) ? "standard input" : input->path;
}

bool log_input_is_file(const struct log_input *input)
{
    struct stat status;
    return input->path && !is_standard_input(input) && stat(input->path, &status) == 0 &&
           S_ISREG(status.st_mode);
}

static bool fail(struct log_input *input, enum log_input_trouble trouble)
{
    if (trouble == INPUT_NO_MEMORY)
        error_set(&input->error, "out of memory");
    if (trouble != INPUT_MISSING)
        error_prefix(&input->error, "cannot read %s: ", log_input_name(input));
    input->trouble = trouble;
    return false;
}

static bool holds(const char *directory, const char *files)
{
    char pattern[PATH_MAX];
    glob_t found = {0};
    snprintf(pattern, sizeof pattern, "%s/%s", directory, files);
    bool any = glob(pattern, 0, NULL, &found) == 0;
    globfree(&found);
    return any;
}

static bool is_journal_file(int fd)
{
    char magic[8];
    return pread(fd, magic, sizeof magic, 0) == sizeof magic &&
           memcmp(magic, "LPKSHHRH", sizeof magic) == 0;
}

static bool open_journal(struct log_input *input)
{
    input->reader->journal = journal_open(input->path, &input->error);
    if (!input->reader->journal)
        return fail(input, INPUT_DAMAGED);
    if (input->since)
        journal_seek(input->reader->journal, input->since);
    return true;
}

static bool open_file(struct log_input *input)
{
    const char *name = log_input_name(input);
    bool piped = is_standard_input(input);
    int fd = piped ? dup(STDIN_FILENO) : open(input->path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0) {
        file_explain(&input->error, "read", name, errno);
        if (fd >= 0)
            close(fd);
        return fail(input, INPUT_MISSING);
    }
    if (S_ISDIR(status.st_mode) || (!piped && is_journal_file(fd))) {
        close(fd);
        if (!S_ISDIR(status.st_mode) || holds(name, "*.journal") || holds(name, "*/*.journal"))
            return open_journal(input);
        error_set(&input->error, "%s is a directory; name the files, as in --log %s/mail.log*",
                  name, name);
        return fail(input, INPUT_MISSING);
    }
    bool dated = S_ISREG(status.st_mode) && status.st_mtime > OLDEST_REAL_TIME;
    input->changed = input->reader->parser.stamps.written = dated ? status.st_mtime : time(NULL);
    input->reader->source = source_open(fd);
    return input->reader->source || fail(input, INPUT_NO_MEMORY);
}

static bool open_reader(struct log_input *input)
{
    input->lines = input->named = input->ours = input->unread = input->lookalikes = 0;
    input->reader = calloc(1, sizeof *input->reader);
    if (!input->reader)
        return fail(input, INPUT_NO_MEMORY);
    return input->path ? open_file(input) : open_journal(input);
}

static bool looks_like_ours(struct span line)
{
    return span_contains(line, "relayflowd") && span_contains(line, "action") &&
           span_contains(line, "reason");
}

static void count(struct log_input *input, struct span line, const struct log_record *record)
{
    enum program_kind kind = record ? program_kind_of(record->program) : PROGRAM_UNNAMED;
    struct span text = record ? record->text : (struct span){0};
    struct span id;
    bool bare = kind == PROGRAM_UNNAMED && span_cut(&text, ' ', &id) && scan_ends(id, ":") &&
                span_starts(text, "action=");
    input->named += kind != PROGRAM_UNNAMED;
    input->ours += kind == PROGRAM_DAEMON || kind == PROGRAM_TOOL || bare;
    if (kind == PROGRAM_OTHER && !input->ours)
        input->lookalikes += looks_like_ours(line);
    /* An indented line goes on from the one before, and in a bare log it is Postfix that quotes. */
    else if (kind == PROGRAM_UNNAMED && !bare && !span_contains(line, ": header ") && line.len &&
             !ascii_is_wsp(line.p[0]))
        input->unread += looks_like_ours(line);
}

static bool next_of_file(struct log_input *input, struct log_record *record)
{
    struct input_reader *reader = input->reader;
    struct span line;
    while (source_next(reader->source, &line)) {
        if (++input->lines % POSITION_LINES == 0)
            input->position = source_position(reader->source);
        bool found = line_parse(&reader->parser, line, record);
        if (found || !line_parser_is_waiting(&reader->parser))
            count(input, line, found ? record : NULL);
        if (found)
            return true;
    }
    if (!line_parse_end(&reader->parser, record))
        return false;
    count(input, record->text, record);
    return true;
}

static bool next_of_journal(struct log_input *input, struct log_record *record)
{
    if (!journal_next(input->reader->journal, record))
        return false;
    input->lines++;
    count(input, record->text, record);
    return true;
}

bool log_input_next(struct log_input *input, struct log_record *record)
{
    if (!input->trouble && (input->reader || open_reader(input)) &&
        (input->reader->journal ? next_of_journal : next_of_file)(input, record))
        return true;
    log_input_close(input);
    return false;
}

void log_input_close(struct log_input *input)
{
    struct input_reader *reader = input->reader;
    if (!reader)
        return;
    if (reader->source)
        input->position = source_position(reader->source);
    if ((reader->source && !source_close(reader->source, &input->error)) ||
        (reader->journal && !journal_close(reader->journal, &input->error)))
        fail(input, INPUT_DAMAGED);
    if (line_parser_failed(&reader->parser))
        fail(input, INPUT_NO_MEMORY);
    line_parser_free(&reader->parser);
    free(reader);
    input->reader = NULL;
}

bool log_input_was_understood(const struct log_input *input)
{
    if (input->unread)
        return false;
    return !input->lines || input->ours || (input->named && !input->lookalikes);
}
