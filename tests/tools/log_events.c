/* log_events FILE...: the events of those logs, one JSON object to a line. */
#include "cli/output.h"
#include "trace/log/join.h"
#include "trace/log/merge.h"

#include <stdio.h>
#include <stdlib.h>

static bool print_event(void *data, const struct log_event *event)
{
    static const char *const kinds[] = {"message", "delivery", "removed", "complaint", "note"};
    const struct log_delivery *delivery = &event->delivery;
    const struct log_entry *message = event->message;
    const char *const texts[][2] = {
        {"kind", kinds[event->kind]},
        {"queue_id", event->queue_id},
        {"message_id", event->message_id},
        {"sender", event->sender},
        {"first_id", message ? message->queue_id : NULL},
        {"flow", message ? message->flow : NULL},
        {"identity", message ? message->identity : NULL},
        {"status", event->kind == EVENT_DELIVERY ? delivery_status_name(delivery->status) : NULL},
        {"recipient", delivery->recipient},
        {"original", delivery->original},
        {"relay", delivery->relay},
        {"dsn", delivery->dsn},
        {"reply", delivery->reply},
        {"note", event->note.text}};
    json_t *object = json_pack("{sI sI sb sb sb}", "time", (json_int_t)event->time, "serial",
                               (json_int_t)event->serial, "second_pass", event->second_pass,
                               "remote", delivery->remote, "retry", delivery->retry);
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        json_object_set_new(object, texts[i][0], json_text(texts[i][1]));
    bool ok = json_dumpf(object, data, 0) == 0 && fputc('\n', data) != EOF;
    json_decref(object);
    return ok;
}

int main(int argc, char **argv)
{
    struct log_merge merge = {.count = (size_t)argc - 1, .strict = true};
    struct log_join *join = log_join_new(print_event, stdout);
    struct log_record record;
    merge.inputs = calloc((size_t)argc, sizeof *merge.inputs);
    if (!join || !merge.inputs)
        abort();
    for (size_t i = 0; i < merge.count; i++)
        merge.inputs[i].path = argv[i + 1];
    bool ok = true;
    while (ok && log_merge_next(&merge, &record))
        ok = log_join_push(join, &record);
    ok = ok && log_join_flush(join);
    log_merge_free(&merge);
    for (size_t i = 0; i < merge.count; i++)
        ok = ok && !merge.inputs[i].trouble;
    free(merge.inputs);
    log_join_free(join);
    return !ok;
}
