#include "sync/customers/refresh.h"

#include "sync/customers/changes.h"
#include "sync/customers/sources.h"
#include "util/file.h"

#include <errno.h>
#include <unistd.h>

enum {
    PARTS = CONFIG_CUSTOMERS | CONFIG_KEY_NAMES,
    TABLE_MAX = 256 << 20,
    PROBLEMS_MAX = 50
};

struct tables {
    const char *path;
    const char *refused; /* where a table with bad rows is left, since errors name its lines */
    struct buf old, new;
    bool had_old;
};

/* Frees the problems. The configuration's warnings are for `relayflow check` to give. */
static bool report(struct sync_run *run, struct problems *problems, int code, bool warnings)
{
    bool ok = !problems->errors;
    for (size_t i = 0, told = 0; i < problems->count && told < PROBLEMS_MAX; i++) {
        const struct problem *problem = &problems->items[i];
        if (!problem->warning)
            journal_fail(&run->journal, code, "%s", problem->text);
        else if (warnings)
            journal_warning(&run->journal, "%s", problem->text);
        told += !problem->warning;
    }
    problems_free(problems);
    return ok;
}

/* Before the first table, there are no customers in it. `quiet` takes what can be read. */
static struct config *load_old(struct sync_run *run, const struct tables *tables, bool quiet)
{
    struct problems problems = {0};
    struct config *config = tables && !tables->had_old
                                ? config_load_with_table(run->settings->path, PARTS, tables->path,
                                                         span_of("domain"), &problems)
                                : config_load(run->settings->path, PARTS, &problems);
    if ((!quiet || !config) && !report(run, &problems, EX_CONFIG, false)) {
        config_release(config);
        config = NULL;
    }
    problems_free(&problems);
    return config;
}

static bool blames_table(const struct problems *problems, const char *name)
{
    for (size_t i = 0; i < problems->count; i++)
        if (!problems->items[i].warning && strstr(problems->items[i].text, name))
            return true;
    return false;
}

static struct config *load_new(struct sync_run *run, const struct tables *tables)
{
    struct problems problems = {0};
    struct error error;
    struct config *config = config_load_with_table(run->settings->path, PARTS, tables->refused,
                                                   buf_span(&tables->new), &problems);
    bool bad_rows = blames_table(&problems, tables->refused);
    if (bad_rows && !store_write(&run->store, tables->refused, &tables->new, &error))
        journal_warning(&run->journal, "%s", error.text);
    if (!bad_rows && !run->store.dry)
        unlink(tables->refused);
    if (report(run, &problems, bad_rows ? EX_DATAERR : EX_CONFIG, false))
        return config;
    config_release(config);
    return NULL;
}

static bool write_table(struct sync_run *run, const struct tables *tables)
{
    const char *previous = arena_printf(run->arena, "%s.previous", tables->path);
    struct error error = {"out of memory"};
    return (previous && store_owe_reload(&run->store, &error) &&
            (!tables->had_old || store_write(&run->store, previous, &tables->old, &error)) &&
            store_write(&run->store, tables->path, &tables->new, &error)) ||
           journal_fail(&run->journal, EX_CANTCREAT, "%s", error.text);
}

static bool replace(struct sync_run *run, const struct tables *tables, const struct config *after)
{
    struct config *before = load_old(run, tables, true);
    struct error error;
    bool ok = before != NULL;
    if (ok && !run->force && !changes_are_plausible(before, after, &error)) {
        ok = journal_fail(&run->journal, EX_DATAERR,
                          "%s; if that is right, run `relayflow sync --force`", error.text);
        if (run->store.dry)
            changes_describe(&run->journal, before, after);
    }
    ok = ok && write_table(run, tables);
    if (ok) {
        changes_describe(&run->journal, before, after);
        journal_change(&run->journal, "%s: written", tables->path);
    }
    config_release(before);
    return ok;
}

static struct config *update(struct sync_run *run, struct tables *tables)
{
    struct problems problems = {0};
    struct error error;
    if (tables->had_old && !file_read(tables->path, TABLE_MAX, &tables->old, &error)) {
        journal_fail(&run->journal, EX_NOINPUT, "%s", error.text);
        return NULL;
    }
    int code = sources_read(run->settings, &tables->new, &problems);
    bool same = span_equal(buf_span(&tables->old), buf_span(&tables->new));
    struct config *config = report(run, &problems, code, !same) ? load_new(run, tables) : NULL;
    if (!config || same || replace(run, tables, config))
        return config;
    config_release(config);
    return NULL;
}

struct config *customers_refresh(struct sync_run *run)
{
    if (!customers_have_source(&run->settings->sync))
        return load_old(run, NULL, false);
    struct tables tables = {.path = run->settings->customers_file};
    tables.refused = arena_printf(run->arena, "%s.refused", tables.path);
    tables.had_old = access(tables.path, F_OK) == 0 || errno != ENOENT;
    struct config *config = tables.refused ? update(run, &tables) : NULL;
    buf_free(&tables.old);
    buf_free(&tables.new);
    if (config || !tables.had_old)
        return config;
    journal_warning(&run->journal, "%s: the customers stay as they are", tables.path);
    return load_old(run, &tables, false);
}
