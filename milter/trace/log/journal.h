/* The mail lines of systemd's journal: those of the mail facility, and those of our programs. */
#ifndef TRACE_LOG_JOURNAL_H
#define TRACE_LOG_JOURNAL_H

#include "trace/log/record.h"
#include "util/error.h"

#include <systemd/sd-journal.h>

struct journal;

/* A journal file, a directory of them, or with NULL as much of the system's as we may read. */
struct journal *journal_open(const char *path, struct error *error);

/* Goes to the first entry at or after that time. */
void journal_seek(struct journal *journal, time_t since);

/* The record always has a uid, and is valid until the next call. False on a failure, and at the
 * end, after which more may come. */
bool journal_next(struct journal *journal, struct log_record *record);

/* 0, or the errno with which reading has failed. */
int journal_failure(const struct journal *journal);

/* For waiting and for cursors. */
sd_journal *journal_handle(struct journal *journal);

/* False if reading failed. */
bool journal_close(struct journal *journal, struct error *error);

#endif
