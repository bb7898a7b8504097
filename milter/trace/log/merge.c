#include "trace/log/merge.h"

#include <stdlib.h>

enum {
    /* How far into a file to look for its first time. */
    PEEK_RECORDS = 1000
};

struct merge_head {
    struct log_input *input;
    time_t time; /* of its next record, or of the last that had one */
    bool ready;  /* `record` is that next one */
    struct log_record record;
};

static bool read_ahead(struct merge_head *head)
{
    head->ready = log_input_next(head->input, &head->record);
    if (head->ready && head->record.time)
        head->time = head->record.time;
    return head->ready;
}

static void peek(struct merge_head *head)
{
    for (int i = 0; i < PEEK_RECORDS && !head->time && read_ahead(head); i++)
        continue;
    log_input_close(head->input);
    head->input->lines = head->input->position = 0;
    head->ready = false;
}

/* Of files that start in the same second, mail.log.1 is older than mail.log. */
static int earliest_first(const void *left, const void *right)
{
    const struct merge_head *a = left;
    const struct merge_head *b = right;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    if (a->input->changed != b->input->changed)
        return a->input->changed < b->input->changed ? -1 : 1;
    return strverscmp(log_input_name(b->input), log_input_name(a->input));
}

static bool start(struct log_merge *merge)
{
    merge->heads = calloc(merge->count + 1, sizeof *merge->heads);
    merge->failed = !merge->heads;
    for (size_t i = 0; merge->heads && i < merge->count; i++) {
        struct merge_head head = {.input = &merge->inputs[i]};
        if (merge->count > 1 && log_input_is_file(head.input))
            peek(&head);
        else if (!read_ahead(&head) && !head.input->trouble)
            continue;
        if (head.input->trouble && merge->strict)
            return false;
        merge->heads[merge->head_count++] = head;
    }
    if (merge->heads)
        qsort(merge->heads, merge->head_count, sizeof *merge->heads, earliest_first);
    return !merge->failed;
}

/* Moves the first head back to its place. It keeps its turn through a tie. */
static void sink_first(struct log_merge *merge)
{
    struct merge_head *heads = merge->heads;
    for (size_t i = 0; i + 1 < merge->head_count && heads[i].time > heads[i + 1].time; i++) {
        struct merge_head later = heads[i];
        heads[i] = heads[i + 1];
        heads[i + 1] = later;
    }
}

bool log_merge_next(struct log_merge *merge, struct log_record *record)
{
    if (!merge->heads && !start(merge))
        merge->head_count = 0;
    struct merge_head *first = merge->heads;
    while (merge->head_count && !first->ready) {
        if (read_ahead(first))
            sink_first(merge);
        else if (first->input->trouble && merge->strict)
            merge->head_count = 0;
        else
            memmove(first, first + 1, --merge->head_count * sizeof *first);
    }
    if (!merge->head_count)
        return false;
    *record = first->record;
    first->ready = false;
    return true;
}

void log_merge_free(struct log_merge *merge)
{
    for (size_t i = 0; i < merge->count; i++)
        log_input_close(&merge->inputs[i]);
    free(merge->heads);
}
