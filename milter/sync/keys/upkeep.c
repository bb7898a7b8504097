#include "sync/keys/upkeep.h"

#include "sync/keys/making.h"
#include "sync/keys/steps.h"
#include "sync/keys/wards.h"
#include "util/clock.h"

enum {
    BATCH = 40, /* domains whose look-ups run side by side; each has up to six */
    SILENT_BATCHES_MAX = 3,
    /* Making keys can take hours, and the reload and the next new customer must not wait for that.
     */
    MAKING_MS = 600000
};

/* A batch of busy domains goes through each stage together, so one can start the look-ups that the
 * next waits for. */
struct pass {
    bool (*is_busy)(const struct upkeep *upkeep, const struct ward *ward);
    void (*stages[3])(struct upkeep *upkeep, struct ward *ward);
};

bool upkeep_begin(struct upkeep *upkeep, struct sync_run *run)
{
    struct error error;
    *upkeep = (struct upkeep){.run = run, .settings = &run->config->sync};
    if (!publisher_init(&upkeep->publisher, run->arena, upkeep->settings, run->store.dry, &error))
        return journal_fail(&run->journal, EX_CONFIG, "%s", error.text);
    return wards_gather(upkeep);
}

static void run_batch(struct upkeep *upkeep, const struct pass *pass, struct ward **wards,
                      size_t count)
{
    upkeep->answered = upkeep->unanswered = 0;
    if (upkeep->silent_batches < SILENT_BATCHES_MAX)
        upkeep->dns = dns_session_start(upkeep->run->resolver, &upkeep->scratch);
    for (size_t stage = 0; stage < ARRAY_LEN(pass->stages); stage++)
        for (size_t i = 0; i < count && !upkeep->broken && pass->stages[stage]; i++)
            pass->stages[stage](upkeep, wards[i]);
    if (upkeep->answered)
        upkeep->silent_batches = 0;
    else if (upkeep->unanswered)
        upkeep->silent_batches++;
    dns_session_end(upkeep->dns);
    upkeep->dns = NULL;
    upkeep->run->arena->failed |= upkeep->scratch.failed;
    arena_free(&upkeep->scratch);
}

/* A run gives up on DNS that is silent. It starts at any batch, so that a stretch of broken domains
 * cannot hold up those behind it for good. */
static void run_pass(struct upkeep *upkeep, const struct pass *pass)
{
    struct ward **busy = arena_array(upkeep->run->arena, upkeep->count, sizeof(struct ward *));
    size_t count = 0;
    for (size_t i = 0; busy && i < upkeep->count; i++)
        if (pass->is_busy(upkeep, &upkeep->wards[i]))
            busy[count++] = &upkeep->wards[i];
    size_t batches = (count + BATCH - 1) / BATCH;
    size_t first = batches ? (size_t)(map_hash(span_of("first")) % batches) : 0;
    for (size_t i = 0; i < batches && !upkeep->broken; i++) {
        size_t start = (first + i) % batches * BATCH;
        run_batch(upkeep, pass, busy + start, count - start < BATCH ? count - start : BATCH);
    }
}

static bool has_early_work(const struct upkeep *upkeep, const struct ward *ward)
{
    return making_count(upkeep, ward) || steps_are_due(upkeep, ward, STEP_PUBLISH, STEP_RETIRE);
}

static void make_and_publish(struct upkeep *upkeep, struct ward *ward)
{
    if (upkeep->making_ends_ms && clock_ms() > upkeep->making_ends_ms &&
        making_count(upkeep, ward)) {
        journal_wait(&upkeep->run->journal, "%zu more keys are left to the next runs",
                     upkeep->to_make - upkeep->run->keys_made);
        upkeep->making_ends_ms = 0;
    }
    if (upkeep->making_ends_ms)
        making_order(upkeep, ward);
    making_write(upkeep, ward);
    steps_publish(upkeep, ward);
}

void upkeep_before_reload(struct upkeep *upkeep)
{
    upkeep->making_ends_ms = clock_ms() + MAKING_MS;
    for (size_t i = 0; i < upkeep->count; i++)
        upkeep->to_make += making_count(upkeep, &upkeep->wards[i]);
    run_pass(upkeep, &(struct pass){has_early_work,
                                    {make_and_publish, steps_look_up, steps_start_and_retire}});
    /* The mark of an owed reload may be lost, as when the files came from a backup. */
    for (size_t i = 0; i < upkeep->count; i++)
        upkeep->run->store.reload_owed |=
            steps_are_due(upkeep, &upkeep->wards[i], STEP_STOP, STEP_STOP);
}

static bool has_late_work(const struct upkeep *upkeep, const struct ward *ward)
{
    return steps_are_due(upkeep, ward, STEP_REMOVE, STEP_REMOVE);
}

void upkeep_after_reload(struct upkeep *upkeep, bool told)
{
    for (size_t i = 0; told && i < upkeep->count && !upkeep->broken; i++)
        steps_stop(upkeep, &upkeep->wards[i]);
    run_pass(upkeep, &(struct pass){has_late_work, {steps_remove, steps_confirm_removal}});
}
