#include "cli/blocking.h"
#include "cli/output.h"
#include "cli/queueing.h"
#include "util/clock.h"

#include <stdio.h>
#include <unistd.h>

static const struct {
    const char *option, *done;
} actions[] = {
    [QUEUE_HOLD] = {"hold", "held"},
    [QUEUE_RELEASE] = {"release", "released"},
    [QUEUE_DELETE] = {"delete", "deleted"},
};

static json_t *json_message(const struct queued *message)
{
    char time[CLOCK_TEXT_SIZE];
    return json_pack("{s:s, s:s, s:b, s:o, s:o, s:I, s:o, s:o}", "queue_id", message->id, "arrived",
                     clock_format(message->arrived, time), "held", message->held, "sender",
                     json_text(message->sender), "recipient", json_text(message->recipient),
                     "recipients", (json_int_t)message->recipients, "subject",
                     json_text(message->subject), "rfid", json_text(message->rfid));
}

static json_t *json_list(const struct queue_list *list)
{
    json_t *array = json_array();
    bool whole = true;
    for (size_t i = 0; i < list->count; i++)
        whole &= json_array_append_new(array, json_message(&list->items[i])) == 0;
    json_t *page = whole ? json_pack("{s:O}", "messages", array) : NULL;
    json_decref(array);
    return page;
}

static void print_message(struct cli *cli, const struct queued *message)
{
    char time[CLOCK_TEXT_SIZE];
    printf("%-14s %s %-7s <%s> to <%s>", message->id, clock_format(message->arrived, time),
           message->held ? "held" : "waiting", cli_printable(cli, message->sender),
           cli_printable(cli, message->recipient));
    if (message->recipients > 1)
        printf(" and %zu more", message->recipients - 1);
    printf("%s%s\n", message->subject[0] ? ": " : "", cli_printable(cli, message->subject));
}

static int fail(struct cli *cli, const struct error *error)
{
    return cli_fail(cli, EX_UNAVAILABLE, "%s%s", error->text,
                    geteuid() ? "; only root can work on the queue" : "");
}

static int list(struct cli *cli, const char *target, const struct queue_flows *flows)
{
    struct queue_list found;
    struct error error;
    if (!queue_find(&cli->arena, flows, &found, &error))
        return fail(cli, &error);
    queueing_check(cli, flows, 0);
    if (cli->json)
        return cli_print_json(cli, json_list(&found), EX_OK);
    for (size_t i = 0; i < found.count; i++)
        print_message(cli, &found.items[i]);
    printf("%s: %s queued, %zu held\n", cli_printable(cli, target),
           queueing_count(cli, found.count), found.held);
    return EX_OK;
}

static int act(struct cli *cli, const char *target, const struct queue_flows *flows,
               enum queue_action action)
{
    struct queue_change change;
    struct error error;
    if (!queue_change(&cli->arena, flows, action, &change, &error))
        return fail(cli, &error);
    int code = queueing_check(cli, flows, change.missed);
    if (cli->json)
        return cli_print_json(cli,
                              json_pack("{s:s, s:I, s:I}", "action", actions[action].option,
                                        "changed", (json_int_t)change.changed, "missed",
                                        (json_int_t)change.missed),
                              code);
    printf("%s %s of %s\n", actions[action].done, queueing_count(cli, change.changed),
           cli_printable(cli, target));
    return code;
}

static int run(struct cli *cli)
{
    size_t given = 0;
    enum queue_action action = QUEUE_HOLD;
    for (enum queue_action each = 0; each < ARRAY_LEN(actions); each++) {
        if (cli_flag(cli, actions[each].option)) {
            action = each;
            given++;
        }
    }
    if (given > 1)
        return cli_fail(cli, EX_USAGE, "give only one of --hold, --release and --delete");

    const char *target = NULL;
    struct queue_flows flows;
    struct error error;
    int code = blocking_start(cli);
    if (code == EX_OK)
        code = blocking_target(cli, &target);
    if (code != EX_OK)
        return code;
    if (!queueing_flows(cli, target, &flows, &error))
        return cli_fail(cli, EX_UNAVAILABLE, "%s", error.text);
    return given ? act(cli, target, &flows, action) : list(cli, target, &flows);
}

const struct command command_queue = {
    .name = "queue",
    .summary = "list, hold, release or delete a flow's queued mail",
    .arguments = "[LOGIN | CUSTOMER | IDENTIFIER]",
    .max_args = 1,
    .description =
        "Finds the flow's mail in the queue of this machine's Postfix or Sendmail. Held\n"
        "mail waits until it is released or deleted; deleting sends no bounce, and cannot\n"
        "be undone. Run it as root. Exit 69 if the queue cannot be read, and 75 if some\n"
        "mail was missed because it was being delivered.",
    .example = "relayflow queue alice@customer.example\n"
               "relayflow queue alice@customer.example --delete\n"
               "relayflow queue --customer customer.example --release",
    .options =
        (const struct cli_option[]){
            {"login", "LOGIN", "one login of ours"},
            {"user", "USER", "one Unix user's sendmail(1), by name or number"},
            {"customer", "DOMAIN", "every flow of one customer of ours"},
            {"rfid", "ID", "an identifier or a domain token of ours"},
            {"hold", NULL, "keep the mail from being delivered"},
            {"release", NULL, "deliver the held mail"},
            {"delete", NULL, "delete the mail, held or not"},
            {0},
        },
    .run = run,
};
