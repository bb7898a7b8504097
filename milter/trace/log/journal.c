#include "trace/log/journal.h"

#include "trace/log/line.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>

struct journal {
    sd_journal *handle;
    struct line_parser parser;
    int failure; /* a negative errno */
};

static int open_handle(sd_journal **handle, const char *path)
{
    struct stat status;
    if (!path)
        return sd_journal_open(handle, 0);
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return sd_journal_open_directory(handle, path, 0);
    return sd_journal_open_files(handle, (const char *[]){path, NULL}, 0);
}

static int add_matches(sd_journal *handle)
{
    static const char *const matches[] = {"SYSLOG_FACILITY=2", "SYSLOG_IDENTIFIER=relayflowd",
                                          "SYSLOG_IDENTIFIER=relayflow",
                                          "SYSLOG_IDENTIFIER=relayflow-watch"};
    int status = 0;
    for (size_t i = 0; status >= 0 && i < ARRAY_LEN(matches); i++)
        if ((status = sd_journal_add_match(handle, matches[i], 0)) >= 0)
            status = sd_journal_add_disjunction(handle);
    return status;
}

struct journal *journal_open(const char *path, struct error *error)
{
    struct journal *journal = calloc(1, sizeof *journal);
    if (!journal) {
        error_set(error, "out of memory");
        return NULL;
    }
    journal->parser.stamps.written = time(NULL);
    journal->parser.framed = true;
    int status = open_handle(&journal->handle, path);
    if (status >= 0 && (status = add_matches(journal->handle)) >= 0)
        return journal;
    journal->failure = status;
    journal_close(journal, error);
    return NULL;
}

void journal_seek(struct journal *journal, time_t since)
{
    int status =
        sd_journal_seek_realtime_usec(journal->handle, since > 0 ? (uint64_t)since * 1000000 : 0);
    if (status < 0)
        journal->failure = status;
}

static void read_fields(sd_journal *handle, struct fields *fields)
{
    static const char *const names[] = {"MESSAGE", "SYSLOG_IDENTIFIER", "_HOSTNAME", "_UID"};
    const void *data;
    size_t len;
    fields_clear(fields);
    for (size_t i = 0; i < ARRAY_LEN(names); i++)
        if (sd_journal_get_data(handle, names[i], &data, &len) >= 0)
            fields_add(fields, span_of(names[i]),
                       span_skip((struct span){data, len}, strlen(names[i]) + 1));
}

bool journal_next(struct journal *journal, struct log_record *record)
{
    int status = journal->failure;
    while (status >= 0 && (status = sd_journal_next(journal->handle)) > 0) {
        uint64_t us;
        read_fields(journal->handle, &journal->parser.layers[0].fields);
        if (line_parse_fields(&journal->parser, record) &&
            sd_journal_get_realtime_usec(journal->handle, &us) >= 0) {
            record->time = (time_t)(us / 1000000);
            record->uid = record->has_uid ? record->uid : (uid_t)-1;
            record->has_uid = true;
            return true;
        }
        if (line_parser_failed(&journal->parser))
            status = -ENOMEM;
    }
    journal->failure = status;
    return false;
}

int journal_failure(const struct journal *journal)
{
    return -journal->failure;
}

sd_journal *journal_handle(struct journal *journal)
{
    return journal->handle;
}

bool journal_close(struct journal *journal, struct error *error)
{
    int failure = journal->failure;
    sd_journal_close(journal->handle);
    line_parser_free(&journal->parser);
    free(journal);
    return !failure || error_set(error, "%s", strerror(-failure));
}
