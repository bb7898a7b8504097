#include "cli/blocking.h"
#include "cli/output.h"
#include "cli/queueing.h"
#include "policy/target.h"
#include "util/clock.h"

#include <stdio.h>
#include <stdlib.h>

struct listed {
    const struct block *block;
    const char *store;
};

static json_t *json_time(time_t when)
{
    char text[CLOCK_TEXT_SIZE];
    return json_text(when ? clock_format(when, text) : NULL);
}

static json_t *json_block(const struct listed *item)
{
    const struct block *block = item->block;
    int kind_len = (int)strcspn(block->target, " ");
    return json_pack("{s:s#, s:o, s:s, s:o, s:o, s:o, s:s}", "kind", block->target, kind_len,
                     "name", json_text(block->target + kind_len + 1), "action",
                     policy_action_name(block->action), "since", json_time(block->since), "until",
                     json_time(block->until), "note", json_text(block->note), "store", item->store);
}

static void print_block(struct cli *cli, const struct listed *item)
{
    const struct block *block = item->block;
    char text[CLOCK_TEXT_SIZE];
    printf("%s: %s ", cli_printable(cli, block->target),
           block->action == POLICY_DEFER    ? "deferred"
           : block->action == POLICY_REJECT ? "rejected"
                                            : "quarantined");
    if (block->since)
        printf("from %s ", clock_format(block->since, text));
    printf("until %s (%s)", block->until ? clock_format(block->until, text) : "unblocked",
           item->store);
    printf("%s%s\n", block->note ? ": " : "", cli_printable(cli, block->note));
}

static int by_target(const void *a, const void *b)
{
    const struct listed *left = a, *right = b;
    int order = strcmp(left->block->target, right->block->target);
    return order ? order : strcmp(left->store, right->store);
}

/* NULL if the target is of another kind. */
static const char *name_in(const char *target, const char *kind)
{
    size_t len = strlen(kind);
    return strncmp(target, kind, len) == 0 && target[len] == ' ' ? target + len + 1 : NULL;
}

static void warn_of_user(struct cli *cli, const char *name)
{
    struct unix_user user;
    if (!cli->config->pickup_services.count)
        cli_fail(cli, EX_OK, "warning: this stops nothing until pickup_services is set");
    else if (user_identify(&cli->arena, name, &user) && !ascii_is_digit(user.uid[0]))
        cli_fail(cli, EX_OK, "warning: this machine has no user %s", name);
    else if (user.name && user.uid && customers_trust_user(&cli->config->customers, &user))
        cli_fail(cli, EX_OK, "warning: this stops nothing while %s is in trusted_users", user.name);
    else if (!cli_flag(cli, "defer") && !cli_flag(cli, "quarantine"))
        cli_fail(cli, EX_OK,
                 "warning: Postfix bounces a rejected message to whatever sender the user wrote; "
                 "for a hacked site, prefer --quarantine");
}

static void warn_of_short_reach(struct cli *cli, const char *target)
{
    const struct customers *customers = &cli->config->customers;
    const char *customer = name_in(target, "customer"), *user = name_in(target, "user");
    if (user)
        warn_of_user(cli, user);
    if (customer && !customer_of_domain(customers, customer))
        cli_fail(cli, EX_OK,
                 "warning: no customer has %s, so this stops only logins that end in @%s", customer,
                 customer);

    const char *signer = name_in(target, "signer");
    if (signer)
        signer = arena_copy(&cli->arena, (struct span){signer, strcspn(signer, "/")});
    if (signer &&
        (customer_of_domain(customers, signer) || span_is(span_of(cli->config->domain), signer)))
        cli_fail(
            cli, EX_OK,
            "warning: this stops only mail that arrives signed by %s; for mail that this relay "
            "signs, use --customer, --login or --rfid alone",
            signer);
}

/* Whoever blocks a flow believes from then on that its mail is stopped. */
static bool check_reach(struct cli *cli, const char *target, struct error *error)
{
    struct target_parts parts = {.customer = name_in(target, "customer"),
                                 .login = name_in(target, "login"),
                                 .user = name_in(target, "user")};
    return target_check_reach(&cli->config->customers, &parts, error);
}

static size_t collect(struct listed *items, const struct blocks *blocks, const char *store)
{
    size_t count = 0, position = 0;
    for (const struct block *block; (block = map_next(&blocks->by_target, &position));)
        if (block_is_active(block, time(NULL)))
            items[count++] = (struct listed){block, store};
    return count;
}

static int print_list(struct cli *cli, const struct blocks *file, const struct blocks *redis)
{
    struct listed *items =
        arena_array(&cli->arena, 1 + file->by_target.count + redis->by_target.count, sizeof *items);
    if (!items)
        return cli_fail(cli, EX_OSERR, "out of memory");
    size_t count = collect(items, file, "file");
    count += collect(items + count, redis, "redis");
    qsort(items, count, sizeof *items, by_target);
    for (size_t i = 0; i < count; i++) {
        struct error error;
        if (!check_reach(cli, items[i].block->target, &error))
            cli_fail(cli, EX_OK, "warning: the block on %s stops nothing: %s",
                     items[i].block->target, error.text);
    }
    if (cli->json) {
        json_t *array = json_array();
        bool whole = true;
        for (size_t i = 0; i < count; i++)
            whole &= json_array_append_new(array, json_block(&items[i])) == 0;
        json_t *page = whole ? json_pack("{s:O}", "blocks", array) : NULL;
        json_decref(array);
        return cli_print_json(cli, page, EX_OK);
    }
    for (size_t i = 0; i < count; i++)
        print_block(cli, &items[i]);
    if (count == 0)
        puts("no flow is blocked");
    return EX_OK;
}

static int list(struct cli *cli)
{
    if (blocking_has_target(cli) || cli_flag(cli, "for") || cli_flag(cli, "until") ||
        cli_flag(cli, "defer") || cli_flag(cli, "quarantine") || cli_flag(cli, "hold") ||
        cli_flag(cli, "note"))
        return cli_fail(cli, EX_USAGE, "name a flow to block it, or give --list alone");
    struct blocks file = {0}, redis = {0};
    int code = blocking_read_file(cli, &file);
    if (code == EX_OK && blocking_uses_redis(cli))
        code = blocking_read_redis(cli, &redis);
    if (code == EX_OK)
        code = print_list(cli, &file, &redis);
    blocks_free(&file);
    blocks_free(&redis);
    return code;
}

static int read_end(const struct cli *cli, struct block *block)
{
    static const int64_t century_s = INT64_C(100) * 365 * 86400;
    const char *duration = cli_value(cli, "for"), *until = cli_value(cli, "until");
    int64_t ms;
    if (duration && until)
        return cli_fail(cli, EX_USAGE, "give --for or --until, not both");
    if (duration) {
        if (!clock_parse_duration(span_of(duration), &ms) || ms < 1000 || ms / 1000 > century_s)
            return cli_fail(cli, EX_USAGE, "--for takes a duration such as 90s, 30m, 2h or 7d");
        block->until = block->since + (time_t)(ms / 1000);
    }
    if (until && (!clock_parse_time(span_of(until), &block->until) ||
                  block->until <= block->since || block->until - block->since > century_s))
        return cli_fail(cli, EX_USAGE,
                        "--until takes a time to come, written as 2030-01-31T12:00Z");
    return EX_OK;
}

/* Whoever cannot read the secret gets no such warning. */
static int spare_local_flow(struct cli *cli, const char *target)
{
    static const struct flow local = {.kind = FLOW_LOCAL, .domain = "", .name = ""};
    const char *rfid = name_in(target, "rfid");
    struct identifier identifier;
    struct error error;
    struct secret *secret = rfid ? secret_load(cli->config->secret_file, &error) : NULL;
    bool is_local =
        secret && flow_identifier(&local, secret, cli->config->local_token, &identifier) &&
        (strcmp(identifier.text, rfid) == 0 || strcmp(identifier.local_token, rfid) == 0);
    secret_free(secret);
    if (!is_local || cli_flag(cli, "force"))
        return EX_OK;
    return cli_fail(
        cli, EX_USAGE,
        "%s is the local flow, so this would stop all bounces and cron's mail; block one "
        "website with --user, or add --force",
        rfid);
}

/* A block does not touch the queue, so the operator must learn what is still in there. *known stays
 * false where there is nothing to say. */
static int look_at_queue(struct cli *cli, const char *target, struct queue_change *queue,
                         bool *known)
{
    bool hold = cli_flag(cli, "hold");
    struct queue_flows flows;
    struct error error;
    if (!queueing_flows(cli, target, &flows, &error))
        return hold ? cli_fail(cli, EX_UNAVAILABLE, "blocked, but nothing is held: %s", error.text)
                    : EX_OK;
    *known = hold ? queue_change(&cli->arena, &flows, QUEUE_HOLD, queue, &error)
                  : queue_find(&cli->arena, &flows, &queue->after, &error);
    if (*known)
        return queueing_check(cli, &flows, queue->missed);
    if (hold)
        return cli_fail(cli, EX_UNAVAILABLE, "blocked, but cannot hold its mail: %s", error.text);
    return queue->after.no_mta
               ? EX_OK
               : cli_fail(cli, EX_OK, "warning: its queued mail is not counted: %s", error.text);
}

static int print_added(struct cli *cli, const struct listed *item)
{
    struct queue_change queue = {0};
    bool known = false;
    if (!cli->json) {
        fputs("blocked ", stdout);
        print_block(cli, item);
        fflush(stdout); /* a long queue takes a while */
    }
    int code = look_at_queue(cli, item->block->target, &queue, &known);
    size_t held = queue.after.held, waiting = queue.after.count - held;
    if (cli->json) {
        json_t *page = json_block(item);
        if (known) {
            json_object_set_new(page, "queued", json_integer((json_int_t)queue.after.count));
            json_object_set_new(page, "held", json_integer((json_int_t)held));
        }
        return cli_print_json(cli, page, code);
    }
    if (known && waiting)
        printf("%s still queued, and will be delivered; add --hold to prevent that\n",
               queueing_count(cli, waiting));
    if (known && held)
        printf("%s held in the queue; see relayflow queue\n", queueing_count(cli, held));
    if (known && !queue.after.count)
        puts("none of its mail is queued on this machine");
    return code;
}

static int add(struct cli *cli)
{
    if (cli_flag(cli, "defer") && cli_flag(cli, "quarantine"))
        return cli_fail(cli, EX_USAGE, "give --defer or --quarantine, not both");
    struct block block = {
        .action = cli_flag(cli, "defer")        ? POLICY_DEFER
                  : cli_flag(cli, "quarantine") ? POLICY_QUARANTINE
                                                : POLICY_REJECT,
        .since = time(NULL),
        .note = cli_value(cli, "note"),
    };
    bool shared = blocking_uses_redis(cli), replaced;
    int code = blocking_target(cli, &block.target);
    struct error error;
    if (code == EX_OK && !check_reach(cli, block.target, &error))
        code = cli_fail(cli, EX_USAGE, "%s, with --%.*s", error.text,
                        (int)strcspn(block.target, " "), block.target);
    if (code == EX_OK)
        warn_of_short_reach(cli, block.target);
    if (code == EX_OK)
        code = spare_local_flow(cli, block.target);
    if (code == EX_OK)
        code = read_end(cli, &block);
    if (code == EX_OK)
        code = shared ? blocking_change_redis(cli, block.target, &block, &replaced)
                      : blocking_change_file(cli, block.target, &block, &replaced);
    if (code != EX_OK)
        return code;

    return print_added(cli, &(struct listed){&block, shared ? "redis" : "file"});
}

static int run(struct cli *cli)
{
    int code = blocking_start(cli);
    if (code != EX_OK)
        return code;
    return cli_flag(cli, "list") || !blocking_has_target(cli) ? list(cli) : add(cli);
}

const struct command command_block = {
    .name = "block",
    .summary = "stop a flow at once, or list the blocks",
    .arguments = "[LOGIN | CUSTOMER | IDENTIFIER | SIGNER/IDENTIFIER]",
    .max_args = 1,
    .description =
        "Rejects the flow's mail from the next message on, whatever the policies say, and\n"
        "with no reload. With Redis every daemon obeys; otherwise the block goes into\n"
        "block_file. A second block on a flow replaces the first. Without a flow, it lists\n"
        "the blocks in force. Mail that is queued already is counted, and still delivered\n"
        "unless you add --hold. Exit 75 if Redis cannot be reached or --hold missed some\n"
        "mail, and 69 if --hold cannot work on the queue.",
    .example = "relayflow block alice@customer.example --for 2h --note \"ticket 4711\"\n"
               "relayflow block alice@customer.example --hold\n"
               "relayflow block --customer customer.example --defer\n"
               "relayflow block --signer other-relay.example --rfid 7qp5sA8j8ThdgRBI\n"
               "relayflow block --list",
    .options =
        (const struct cli_option[]){
            BLOCKING_OPTIONS,
            {"for", "DURATION", "end the block after this long: 30m, 2h, 7d"},
            {"until", "TIME", "end the block then; UTC unless it has an offset"},
            {"defer", NULL, "have senders try again later, instead of rejecting"},
            {"quarantine", NULL, "accept new mail and hold it, instead of rejecting"},
            {"hold", NULL, "also hold the mail that is queued already"},
            {"note", "TEXT", "a reminder, shown only in the list"},
            {"force", NULL, "block even the local flow, and so all bounces"},
            {"list", NULL, "list the blocks in force"},
            {0},
        },
    .run = run,
};
