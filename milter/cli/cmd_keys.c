#include "cli/context.h"
#include "cli/keys/published.h"
#include "cli/setup/options.h"
#include "sync/keys/names.h"
#include "sync/keys/schedule.h"
#include "util/clock.h"

#include <stdlib.h>

struct row {
    const char *domain, *selector, *file;
    const char *owner; /* "sync" or "operator" */
    const char *state;
    time_t since;     /* or 0 */
    const char *next; /* in words; or NULL */
    time_t next_at;   /* 0 if it waits for no time */
    size_t order;
};

struct listing {
    struct arena *arena;
    const struct config *config;
    time_t now;
    struct row *rows;
    size_t count;
};

static void add_row(struct listing *listing, struct row row)
{
    struct row *rows = arena_grow(listing->arena, listing->rows, listing->count, sizeof row);
    if (!rows)
        return;
    row.order = listing->count;
    rows[listing->count++] = row;
    listing->rows = rows;
}

static void add_operators_key(struct listing *listing, const struct keyring_entry *entry)
{
    struct row row = {.domain = entry->signer.domain,
                      .selector = entry->signer.selector,
                      .file = entry->file,
                      .owner = "operator"};
    if (listing->now < entry->not_before) {
        row.state = "made";
        row.next = "sign";
        row.next_at = entry->not_before;
    } else if (keyring_is_current(entry, listing->now)) {
        row.state = "signing";
        row.since = entry->not_before;
        row.next = entry->not_after ? "retire" : NULL;
        row.next_at = entry->not_after;
    } else {
        row.state = "retired";
        row.since = entry->not_after;
        row.next = "remove its record by hand, if it is still there";
        row.next_at = entry->not_after + listing->config->sync.keep_records_ms / 1000;
    }
    add_row(listing, row);
}

static const char *describe(struct arena *arena, const struct key_state *state,
                            const struct key_life *key, struct step step)
{
    const char *record = names_record(arena, state, key);
    switch (step.kind) {
    case STEP_PUBLISH:
        return arena_printf(arena, "publish %s", record);
    case STEP_START:
        return arena_printf(arena, "sign once %s is seen in DNS",
                            names_asked(arena, state->domain, key->selector));
    case STEP_REPLACE:
        return "make its successor";
    case STEP_WAIT:
        return arena_printf(arena, "wait for the next step of %s", step.other->selector);
    case STEP_RETIRE:
        return state->left ? "retire, as the domain is no customer's" : "retire";
    case STEP_STOP:
        return "reload the daemon";
    case STEP_REMOVE:
        return arena_printf(arena, "remove %s", record);
    default:
        return NULL;
    }
}

static void add_state(struct listing *listing, const struct key_state *state)
{
    for (size_t i = 0; i < state->count; i++) {
        const struct key_life *key = state->keys[i];
        struct step step = schedule_next(&listing->config->sync, state, key);
        struct row row = {.domain = state->domain,
                          .selector = key->selector,
                          .file = names_key_file(listing->arena, listing->config, state, key),
                          .owner = "sync",
                          .next = describe(listing->arena, state, key, step),
                          .next_at = step.at};
        row.state = schedule_stage(state, key, &row.since);
        add_row(listing, row);
    }
}

static int compare_rows(const void *first, const void *second)
{
    const struct row *a = first;
    const struct row *b = second;
    int order = strcmp(a->domain, b->domain);
    return order ? order : a->order < b->order ? -1 : 1;
}

static json_t *time_json(time_t time)
{
    char text[CLOCK_TEXT_SIZE];
    return json_text(time ? clock_format(time, text) : NULL);
}

static json_t *listing_json(const struct listing *listing)
{
    json_t *array = json_array();
    for (const struct row *row = listing->rows; row && row < listing->rows + listing->count; row++)
        json_array_append_new(
            array, json_pack("{s:s, s:s, s:s, s:s, s:o, s:s?, s:o, s:o}", "domain", row->domain,
                             "selector", row->selector, "owner", row->owner, "state", row->state,
                             "since", time_json(row->since), "next", row->next, "next_at",
                             time_json(row->next_at), "file", json_text(row->file)));
    return array;
}

static void print_listing(const struct listing *listing)
{
    size_t domains = strlen("DOMAIN");
    size_t selectors = strlen("SELECTOR");
    for (size_t i = 0; i < listing->count; i++) {
        const struct row *row = &listing->rows[i];
        domains = strlen(row->domain) > domains ? strlen(row->domain) : domains;
        selectors = strlen(row->selector) > selectors ? strlen(row->selector) : selectors;
    }
    printf("%-*s  %-*s  KEPT BY   STATE       SINCE       NEXT STEP\n", (int)domains, "DOMAIN",
           (int)selectors, "SELECTOR");
    for (size_t i = 0; i < listing->count; i++) {
        const struct row *row = &listing->rows[i];
        char since[CLOCK_TEXT_SIZE];
        char at[CLOCK_TEXT_SIZE];
        printf("%-*s  %-*s  %-8s  %-10s  %-10.10s  ", (int)domains, row->domain, (int)selectors,
               row->selector, row->owner, row->state,
               row->since ? clock_format(row->since, since) : "-");
        if (row->next_at > listing->now)
            printf("on %.10s: ", clock_format(row->next_at, at));
        puts(row->next ? row->next : "-");
    }
}

static int run(struct cli *cli)
{
    struct listing listing = {.arena = &cli->arena};
    struct strings domains = {0};
    if (!option_domains(cli, &cli->args, &domains) || !cli_time(cli, &listing.now))
        return EX_USAGE;
    const struct config *config = listing.config = cli_config(cli, CONFIG_KEY_NAMES);
    if (!config)
        return EX_CONFIG;
    for (size_t i = 0; i < config->keys.count; i++) {
        const struct keyring_entry *entry = config->keys.items[i];
        if (records_are_wanted(&domains, entry->signer.domain) && !published_adopted(config, entry))
            add_operators_key(&listing, entry);
    }
    struct strings managed = published_domains(&cli->arena, config, &domains);
    for (size_t i = 0; i < managed.count; i++)
        add_state(&listing, map_get(&config->key_states, span_of(managed.items[i])));
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");

    if (listing.count)
        qsort(listing.rows, listing.count, sizeof *listing.rows, compare_rows);
    if (cli->json)
        return cli_print_json(cli, listing_json(&listing), listing.count ? EXIT_YES : EXIT_NO);
    if (!listing.count)
        return cli_fail(cli, EXIT_NO, "no such keys; `relayflow sync` and `keygen` make them");
    print_listing(&listing);
    return EXIT_YES;
}

const struct command command_keys = {
    .name = "keys",
    .summary = "show each key's state and next step",
    .arguments = "[DOMAIN...]",
    .max_args = CLI_ANY,
    .description =
        "Lists the keys of those domains and their subdomains, or all. A key of `relayflow sync`\n"
        "is made, published, signing, overlapped (it signs beside its successor), retired, or\n"
        "removed (from DNS). A step without a date is taken at the next run that finds it\n"
        "possible. It asks no server.\n"
        "Exit: 0, or 1 if there is no such key.",
    .example = "relayflow keys customer.example",
    .options = (const struct cli_option[]){{"at", "TIME", "judge dates as at that time"}, {0}},
    .run = run,
};
