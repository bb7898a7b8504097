/* The records of one log from its start to its end: a file, standard input or a journal. */
#ifndef TRACE_LOG_INPUT_H
#define TRACE_LOG_INPUT_H

#include "trace/log/record.h"
#include "util/error.h"

/* Set the first two, and zero the rest. */
struct log_input {
    const char *path; /* "-" is standard input, and NULL the system's journal */
    time_t since;     /* a journal is read from here on */

    enum log_input_trouble {
        INPUT_FINE,
        INPUT_MISSING, /* it cannot be opened */
        INPUT_DAMAGED,
        INPUT_NO_MEMORY
    } trouble;
    struct error error;
    time_t changed;
    uint64_t position; /* in bytes of the file */

    /* Since it was last opened. */
    uint64_t lines;
    uint64_t named;      /* records with a program */
    uint64_t ours;       /* records that our programs may have written */
    uint64_t unread;     /* lines that look like the daemon's, and in which no program was found */
    uint64_t lookalikes; /* the same, but under the name of a program that we do not know */

    struct input_reader *reader;
};

/* For messages. */
const char *log_input_name(const struct log_input *input);

/* Whether it can be opened a second time, and gives the same. */
bool log_input_is_file(const struct log_input *input);

/* Opens the log if it is not open. The record is valid until the next call. At the end, or on
 * trouble, the log is closed and the answer is false. */
bool log_input_next(struct log_input *input, struct log_record *record);

void log_input_close(struct log_input *input);

/* False if some or all of the lines were in a form that is not read. */
bool log_input_was_understood(const struct log_input *input);

#endif
