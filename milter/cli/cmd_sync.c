#include "cli/context.h"
#include "cli/keys/published.h"
#include "cli/setup/options.h"
#include "cli/setup/private_files.h"
#include "sync/run.h"
#include "util/text.h"

/* The timer repeats these every few minutes, and thousands of customers may owe a record. */
enum {
    REMINDERS_MAX = 20
};

static void show(const struct journal *journal, enum note_kind kind, const char *text)
{
    static const char *const labels[NOTE_KINDS] = {
        "", "waiting: ", "relayflow: warning: ", "relayflow: "};
    FILE *stream = kind < NOTE_WARNING ? stdout : stderr;
    struct buf line = {0};
    if (kind == NOTE_WAIT && journal->notes[kind].count > REMINDERS_MAX)
        return;
    text_add_printable(&line, span_of(text), "");
    fprintf(stream, "%s%s\n", labels[kind], buf_str(&line));
    fflush(stream);
    buf_free(&line);
}

/* Returns how many domains were left out. */
static size_t gather_records(struct cli *cli, struct sync_run *sync, struct records *records)
{
    struct error error;
    strings_sort(&sync->by_hand);
    size_t count = sync->by_hand.count;
    if (!cli->json && !sync->keys_made && count > REMINDERS_MAX)
        count = REMINDERS_MAX;
    for (size_t i = 0; i < count; i++)
        if (!published_add_missing(records, sync->config, sync->by_hand.items[i], &error))
            journal_fail(&sync->journal, EX_NOINPUT, "%s", error.text);
    return sync->by_hand.count - count;
}

static int finish(struct cli *cli, struct sync_run *sync)
{
    const struct strings *notes = sync->journal.notes;
    struct records records = {.arena = &cli->arena};
    size_t left_out = gather_records(cli, sync, &records);
    if (cli->json)
        return cli_print_json(
            cli,
            json_pack("{s:b, s:o, s:o, s:o, s:o, s:o}", "dry_run", sync->store.dry, "changes",
                      json_texts(&notes[NOTE_CHANGE]), "waiting", json_texts(&notes[NOTE_WAIT]),
                      "warnings", json_texts(&notes[NOTE_WARNING]), "errors",
                      json_texts(&notes[NOTE_ERROR]), "records", records_json(&records)),
            sync->journal.code);
    if (notes[NOTE_WAIT].count > REMINDERS_MAX)
        printf("waiting: %zu more; see `relayflow keys`\n", notes[NOTE_WAIT].count - REMINDERS_MAX);
    if (records.count)
        puts("; Have these published, if they are not yet:");
    records_print(&records);
    if (left_out)
        printf("; and those of %zu more domains; see `relayflow dns`\n", left_out);
    if (sync->store.dry)
        puts("This was a dry run: nothing is changed.");
    return sync->journal.code;
}

static int run(struct cli *cli)
{
    struct sync_run sync = {.arena = &cli->arena,
                            .force = cli_flag(cli, "force"),
                            .store = {.dry = cli_flag(cli, "dry-run")},
                            .journal = {.arena = &cli->arena, .show = cli->json ? NULL : show}};
    struct privacy privacy;
    struct error error;
    if (!cli_time(cli, &sync.now) ||
        !option_domains(cli, cli_values(cli, "rotate"), &sync.rotate) ||
        !option_domains(cli, cli_values(cli, "revoke"), &sync.revoke))
        return EX_USAGE;
    if (sync.now <= 0)
        return cli_fail(cli, EX_USAGE, "--at must be after 1970");
    if (!(sync.settings = cli_config(cli, CONFIG_SETTINGS)) || !(sync.resolver = cli_resolver(cli)))
        return EX_CONFIG;
    if (!privacy_for(sync.settings->user, &privacy, &error))
        return cli_fail(cli, EX_CONFIG, "%s", error.text);
    sync.store.group = privacy.shared ? privacy.group : (gid_t)-1;
    /* Under systemd, what is printed goes to the mail log already. */
    sync.journal.logged =
        !sync.store.dry && sync.settings->log == LOG_TO_SYSLOG && !log_journal_is_reading();
    if (sync.journal.logged)
        log_open("relayflow", LOG_TO_SYSLOG);

    sync_run(&sync);
    int code = finish(cli, &sync);
    config_release(sync.config);
    return code;
}

const struct command command_sync = {
    .name = "sync",
    .summary = "follow the mail database, and make, publish and rotate keys",
    .description =
        "Does what the group sync of the configuration asks for: writes customers_file from the\n"
        "database, takes each key in key_directory as far through its life as DNS allows, and\n"
        "reloads the daemon if anything changed. It prints each change, and what it waits for.\n"
        "It may be killed at any time; a second run waits up to a minute for the first.\n"
        "Exit: 0 if all is done; 75 while it waits for DNS or the database; 65 for a bad row or\n"
        "too many removals, and then the customers stay as they were; 78 for a fault in the\n"
        "settings; else another code of sysexits.h.",
    .example = "relayflow sync --dry-run\nrelayflow sync --rotate customer.example",
    .options =
        (const struct cli_option[]){
            {"dry-run", NULL, "show the changes, and make none"},
            {"force", NULL, "accept a result that removes many customers"},
            {"rotate", "DOMAIN", "start a rotation now, also of keys that you made"},
            {"revoke", "DOMAIN", "the same for leaked keys: they go once the new one signs"},
            {"at", "TIME", "act as at that time, for real; with --dry-run, to look ahead"},
            CLI_DNS_OPTIONS,
            {0}},
    .run = run,
};
