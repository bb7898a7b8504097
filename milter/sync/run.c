#include "sync/run.h"

#include "sync/customers/refresh.h"
#include "sync/keys/upkeep.h"
#include "sync/reload.h"
#include "util/file.h"

#include <errno.h>

static bool has_key_work(const struct sync_run *run)
{
    const struct sync_settings *sync = &run->settings->sync;
    return sync->make_keys || sync->adopt_keys || sync->rotate_every_ms || run->rotate.count ||
           run->revoke.count;
}

/* Not at the daemon's start: no slip in these settings should keep mail from flowing. */
static const char *fault_in_settings(const struct sync_run *run)
{
    const struct config *config = run->settings;
    const struct sync_settings *sync = &config->sync;
    /* Keys from an earlier --rotate may have steps left. */
    bool has_keys = run->config ? run->config->key_states.count > 0 : config->key_directory != NULL;
    if (!customers_have_source(sync) && !has_key_work(run) && !has_keys)
        return "sync has nothing to do; give the group sync a database, or make_keys = true";
    if (sync->database ? !sync->query == !sync->schema : sync->query || sync->schema)
        return "sync.database goes with either sync.query or sync.schema";
    if (customers_have_source(sync) && !config->customers_file)
        return "sync needs a file to write; add customers_file = \"customers.csv\";";
    if (has_key_work(run) && !config->key_directory)
        return "sync needs a place for keys; add key_directory = \"keys\";";
    if (sync->publish_command && sync->update_server)
        return "sync.publish_command and sync.update_server both publish; keep one";
    if (!sync->update_server != !sync->update_key_file)
        return "sync.update_server and sync.update_key_file go together";
    if (sync->rotate_every_ms && sync->rotate_every_ms < 86400000)
        return "sync.rotate_every must be a day or more, like \"180d\"";
    if (sync->keep_records_ms < 86400000)
        return "sync.keep_records must be a day or more, like \"7d\"";
    return NULL;
}

static bool check_settings(struct sync_run *run)
{
    const char *fault = fault_in_settings(run);
    return !fault || journal_fail(&run->journal, EX_CONFIG, "%s: %s", run->settings->path, fault);
}

static bool open_store(struct sync_run *run)
{
    const struct config *config = run->settings;
    const char *home = config->key_directory
                           ? config->key_directory
                           : arena_copy(run->arena, file_directory(config->customers_file));
    struct error error;
    return store_open(&run->store, home ? home : "", &error) ||
           journal_fail(&run->journal, errno == EWOULDBLOCK ? EX_TEMPFAIL : EX_CANTCREAT, "%s",
                        error.text);
}

/* A key has stopped only once the daemons know, and only then does the wait for its mail begin. */
static void take_steps(struct sync_run *run)
{
    struct upkeep upkeep;
    bool keys = run->config->key_directory && upkeep_begin(&upkeep, run);
    if (keys)
        upkeep_before_reload(&upkeep);
    bool told = !run->store.reload_owed || reload_daemons(run);
    if (keys)
        upkeep_after_reload(&upkeep, told);
    if (told)
        store_settle_reload(&run->store);
}

int sync_run(struct sync_run *run)
{
    if (!check_settings(run))
        return run->journal.code;
    if (open_store(run) && (run->config = customers_refresh(run)) && check_settings(run))
        take_steps(run);
    store_close(&run->store);
    if (run->arena->failed)
        journal_fail(&run->journal, EX_OSERR, "out of memory");
    return run->journal.code;
}
