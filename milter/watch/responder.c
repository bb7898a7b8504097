#include "watch/responder.h"

#include "queue/queue.h"
#include "util/clock.h"
#include "watch/notice.h"

enum {
    RETRY_MS = 10 * 1000,
    TELL_RETRY_MS = 60 * 1000,
    SWEEP_MS = 1000,
    SWEEP_SECONDS = 120, /* for mail that was in a filter, or being delivered, at the stop */
    ADOPTION_MS = 1000,
    CHECKPOINT_SECONDS = 10 * MINUTE,
    OUT_OF_STEP = HOUR /* how far one file may lag another */
};

static void save(struct responder *responder)
{
    struct error error;
    if (!responder->ledger->changed || ledger_save(responder->ledger, &error))
        return;
    log_error("%s; after a restart, the last stops and notices may be repeated", error.text);
    responder->metrics->failures[STEP_SAVE]++;
}

static void mark(struct responder *responder, bool *step)
{
    *step = responder->ledger->changed = true;
}

static void fail(struct responder *responder, struct incident *incident, enum watch_step step,
                 const char *what, const struct error *error)
{
    const char *subject = finding_subject(&incident->finding);
    bool repeated = strstr(incident->trouble.text, error->text) != NULL;
    if (!repeated)
        log_error("cannot %s %s: %s", what, subject, error->text);
    if (step != STEP_NOTIFY && !incident->trouble.text[0])
        error_set(&incident->trouble, "cannot %s %s: %s", what, subject, error->text);
    responder->metrics->failures[step]++;
}

/* Without memory it is NULL, and the detector ends the run. */
static struct watched_flow *flow_of(const struct responder *responder, const char *target)
{
    return flows_of_target(detector_flows(responder->detector), target);
}

bool responder_visit(void *data, const struct finding *finding)
{
    struct responder *responder = data;
    struct incident *former = ledger_find(responder->ledger, finding);
    bool old = !responder->caught_up && finding->time < responder->horizon;
    struct watched_flow *flow =
        finding->action == WATCH_NOTIFY ? NULL : flow_of(responder, finding->target);
    if (old && flow) {
        flow->stopped = false;
        flow->spent = finding->time;
    }
    time_t gap = finding->target[0] ? EPISODE_GAP : RELAY_NOTICE_GAP;
    if (old || (!flow && former && finding->time - former->finding.time < gap))
        return true;
    if (former == responder->telling)
        responder->telling = NULL;
    struct incident *incident = ledger_add(responder->ledger, finding);
    if (incident && flow) {
        incident->in_force = true;
        incident->spent = finding->time;
    }
    return incident != NULL;
}

/* A block that is there already stays: the operator's, or that of a watcher that has told. */
static bool place_block(struct responder *responder, struct incident *incident, struct error *error)
{
    static const enum policy_action actions[] = {[WATCH_QUARANTINE] = POLICY_QUARANTINE,
                                                 [WATCH_DEFER] = POLICY_DEFER,
                                                 [WATCH_REJECT] = POLICY_REJECT};
    const struct finding *finding = &incident->finding;
    struct arena arena = {0};
    const struct block block = {
        .target = block_store_spell(&arena, finding->target, error),
        .action = actions[finding->action],
        .since = incident->opened,
        .note = arena_printf(&arena, WATCH_NOTE "%s", finding->reason),
    };
    const struct block *present = block_store_find(&responder->blocks, finding->target);
    if (present && span_starts(span_of(present->note), WATCH_NOTE) &&
        !span_is(span_of(block.note), present->note))
        incident->told = incident->logged = true;
    bool placed = (present && !present->until) ||
                  (block.target &&
                   block_store_add(&responder->blocks, &responder->config->limiter, &block, error));
    arena_free(&arena);
    return placed;
}

static void block(struct responder *responder, struct incident *incident)
{
    struct error error;
    time_t now = time(NULL);
    incident->next_block_ms = clock_ms() + RETRY_MS;
    if (!place_block(responder, incident, &error)) {
        fail(responder, incident, STEP_BLOCK, "block", &error);
        return;
    }
    /* The log may not yet show the last mail that passed. */
    incident->spent = now > incident->spent ? now : incident->spent;
    incident->trouble.text[0] = '\0';
    mark(responder, &incident->blocked);
}

static void hold(struct responder *responder, struct incident *incident, const char *rfid)
{
    const struct config *config = responder->config;
    const struct finding *finding = &incident->finding;
    struct arena arena = {0};
    struct queue_flows flows = {.customers = &config->customers};
    struct queue_change change = {0};
    struct error error;
    bool shares_identifier = finding->identity[0] && config->local_token != LOCAL_TOKEN_ACCOUNT;
    if (span_starts(span_of(finding->target), "login "))
        strings_add(&flows.logins, &arena, finding->identity);
    if (!shares_identifier)
        strings_add(&flows.identifiers, &arena, rfid);
    bool done = queue_change(&arena, &flows, QUEUE_HOLD, &change, &error);
    arena_free(&arena);
    incident->next_hold_ms = clock_ms() + (done ? SWEEP_MS : RETRY_MS);
    incident->unsettled = !done || change.missed;
    incident->held_count = change.after.held;
    responder->metrics->held += change.changed;
    if (change.changed)
        log_info("held %zu queued messages of %s", change.changed, finding_subject(finding));
    if (!done)
        fail(responder, incident, STEP_HOLD, "hold the queued mail of", &error);
    if (done || change.after.no_mta)
        mark(responder, &incident->held);
}

/* True if it went through the queue, which can take long. */
static bool sweep(struct responder *responder, struct incident *incident)
{
    struct watched_flow *flow = flow_of(responder, incident->finding.target);
    bool again = flow && (flow->stirred || incident->unsettled) &&
                 time(NULL) - incident->opened < SWEEP_SECONDS;
    const char *rfid = incident->finding.rfid[0] || !flow ? incident->finding.rfid : flow->rfid;
    if (!flow || (incident->held && !again) || clock_ms() < incident->next_hold_ms ||
        (!rfid && !responder->caught_up))
        return false;
    flow->stirred = false;
    hold(responder, incident, rfid);
    return true;
}

/* Once the block is lifted, only the mail that follows counts. */
static void follow_block(struct responder *responder, struct incident *incident)
{
    bool in_force = block_store_find(&responder->blocks, incident->finding.target) != NULL;
    if (in_force || !responder->blocks.current)
        return;
    struct watched_flow *flow = flow_of(responder, incident->finding.target);
    if (flow && responder->caught_up)
        incident->spent = flow->latest;
    if (flow) {
        flow->spent = incident->spent;
        flow->stopped = false;
    }
    incident->in_force = false;
    mark(responder, &incident->held);
}

/* In a fleet each relay has a queue of its own to hold. */
static void adopt_blocks(struct responder *responder)
{
    const struct map *blocks = &responder->blocks.shared.blocks.by_target;
    size_t position = 0;
    for (const struct block *each; (each = map_next(blocks, &position));) {
        if (!span_starts(span_of(each->note), WATCH_NOTE) || !block_is_active(each, time(NULL)))
            continue;
        struct watched_flow *flow = flow_of(responder, each->target);
        if (!flow || flow->stopped)
            continue;
        const struct finding finding = {
            each->since, SIGNAL_BOUNCES, WATCH_QUARANTINE, flow->target, "", flow_identity(flow),
            "",          each->note};
        if (ledger_find(responder->ledger, &finding) == responder->telling)
            responder->telling = NULL;
        struct incident *incident = ledger_add(responder->ledger, &finding);
        if (!incident)
            return;
        incident->spent = incident->opened;
        incident->blocked = incident->logged = incident->told = incident->in_force = true;
        flow->stopped = true;
        flow_clear_evidence(flow);
    }
}

static void end_telling(struct responder *responder)
{
    struct incident *incident = responder->telling;
    struct error error;
    bool told = child_finish(&responder->teller, NULL, &error);
    responder->telling = NULL;
    if (incident && told)
        mark(responder, &incident->told);
    else if (incident)
        fail(responder, incident, STEP_NOTIFY, "tell of", &error);
}

static void tell(struct responder *responder, struct incident *incident)
{
    struct error error;
    incident->next_tell_ms = clock_ms() + TELL_RETRY_MS;
    if (notice_send(responder->config, incident, &responder->teller, &error))
        responder->telling = incident;
    else
        fail(responder, incident, STEP_NOTIFY, "tell of", &error);
}

static bool is_to_be_told(const struct incident *incident)
{
    bool tried_to_hold = !incident->in_force || incident->held || incident->next_hold_ms;
    return !incident->told && tried_to_hold && clock_ms() >= incident->next_tell_ms &&
           (!incident->next_tell_ms || time(NULL) - incident->opened < DAY);
}

static void checkpoint(struct responder *responder, time_t interval)
{
    time_t read = detector_now(responder->detector), now = time(NULL);
    read = read < now ? read : now;
    if (responder->caught_up && read - responder->ledger->read_until > interval) {
        responder->ledger->read_until = read;
        responder->ledger->changed = true;
    }
    save(responder);
}

void responder_start(struct responder *responder)
{
    struct ledger *ledger = responder->ledger;
    block_store_init(&responder->blocks);
    if (!ledger->read_until) {
        ledger->read_until = time(NULL) - DAY + OUT_OF_STEP;
        ledger->changed = true;
    }
    responder->horizon = ledger->read_until - OUT_OF_STEP;
    size_t position = 0;
    for (struct incident *each; (each = map_next(&ledger->incidents, &position));) {
        struct watched_flow *flow =
            incident_is_stop(each) ? flow_of(responder, each->finding.target) : NULL;
        if (flow) {
            flow->stopped = each->in_force;
            flow->spent = each->spent;
        }
    }
    responder_work(responder);
}

void responder_work(struct responder *responder)
{
    const struct map *incidents = &responder->ledger->incidents;
    block_store_refresh(&responder->blocks, &responder->config->limiter);
    if (clock_ms() >= responder->next_adoption_ms) {
        responder->next_adoption_ms = clock_ms() + ADOPTION_MS;
        adopt_blocks(responder);
    }
    checkpoint(responder, CHECKPOINT_SECONDS);
    if (responder->teller.pid && child_is_done(&responder->teller))
        end_telling(responder);

    size_t position = 0, stopped = 0;
    for (struct incident *each; (each = map_next(incidents, &position));) {
        if (each->in_force && !each->blocked && clock_ms() >= each->next_block_ms)
            block(responder, each);
        if (each->in_force && each->blocked)
            follow_block(responder, each);
        if (!each->logged) {
            notice_log(&each->finding);
            responder->metrics->findings[each->finding.signal][each->finding.action]++;
            mark(responder, &each->logged);
        }
        stopped += each->in_force;
    }
    responder->metrics->stopped = stopped;
    save(responder);

    /* One queue search at a time, so that the next block need not wait for many. */
    bool swept = false;
    position = 0;
    for (struct incident *each; (each = map_next(incidents, &position));) {
        swept = swept || (each->in_force && sweep(responder, each));
        if (!responder->teller.pid && is_to_be_told(each))
            tell(responder, each);
    }
    save(responder);
}

void responder_end(struct responder *responder)
{
    if (responder->teller.pid)
        end_telling(responder);
    checkpoint(responder, 0);
    block_store_free(&responder->blocks);
}
