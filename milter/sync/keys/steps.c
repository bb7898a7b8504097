#include "sync/keys/steps.h"

#include "sync/keys/names.h"
#include "sync/keys/sighting.h"
#include "sync/keys/wards.h"

#include <unistd.h>

enum {
    REPUBLISH_SECONDS = 86400,
    FAILURES_LOGGED = 20
};

/* STEP_NONE unless its time has come. */
static struct step due_step(const struct upkeep *upkeep, const struct ward *ward,
                            const struct key_life *key)
{
    struct step step = schedule_next(upkeep->settings, ward->state, key);
    bool due = !upkeep->broken && step.at <= upkeep->run->now && step.kind != STEP_WAIT &&
               step.kind != STEP_REPLACE;
    return due ? step : (struct step){STEP_NONE, 0, NULL};
}

bool steps_are_due(const struct upkeep *upkeep, const struct ward *ward, enum step_kind first,
                   enum step_kind last)
{
    for (size_t i = 0; i < ward->state->count; i++) {
        enum step_kind kind = due_step(upkeep, ward, ward->state->keys[i]).kind;
        if (kind >= first && kind <= last)
            return true;
    }
    return false;
}

/* Sets one of the key's times to now. */
static void record(struct upkeep *upkeep, struct ward *ward, const struct key_life *key,
                   time_t *time, const char *what, const char *detail)
{
    *time = upkeep->run->now;
    if (ward_save(upkeep, ward, time == &key->signing || time == &key->retired))
        journal_change(&upkeep->run->journal, "%s: key %s: %s%s", ward->state->domain,
                       key->selector, what, detail ? detail : "");
}

/* Returns as the publisher does, and tells of a failure. */
static int change_dns(struct upkeep *upkeep, struct ward *ward, struct key_life *key, bool add)
{
    struct journal *journal = &upkeep->run->journal;
    const char *name = names_record(&upkeep->scratch, ward->state, key);
    const char *verb = add ? "publish" : "remove";
    struct error error;
    if (!upkeep->settings->publish_command && !upkeep->settings->update_server)
        return EX_NOHOST;
    const char *text = sighting_expected(upkeep, ward->state, key);
    if (!name || !text)
        return EX_NOINPUT;
    int code = publisher_change(&upkeep->publisher, add, name, text, &error);
    if (code == EX_OK)
        record(upkeep, ward, key, add ? &key->published : &key->removed,
               add ? "published at " : "no mail needs it any more, so removed from ", name);
    else if (code != EX_NOHOST && upkeep->failures++ < FAILURES_LOGGED)
        journal_fail(journal, code, "cannot %s %s: %s", verb, name, error.text);
    else if (code != EX_NOHOST)
        journal_wait(journal, "cannot %s %s: %s", verb, name, error.text);
    return code;
}

static void leave_to_a_person(struct upkeep *upkeep, const struct ward *ward)
{
    struct strings *domains = &upkeep->run->by_hand;
    if (!domains->count || domains->items[domains->count - 1] != ward->state->domain)
        strings_add(domains, upkeep->run->arena, ward->state->domain);
}

void steps_publish(struct upkeep *upkeep, struct ward *ward)
{
    for (size_t i = 0; i < ward->state->count; i++) {
        struct key_life *key = ward->state->keys[i];
        if (due_step(upkeep, ward, key).kind == STEP_PUBLISH &&
            change_dns(upkeep, ward, key, true) == EX_NOHOST)
            leave_to_a_person(upkeep, ward);
    }
}

/* The key whose record must be in DNS for this key's step; or NULL. A key that could not be
 * published is looked for too: a person may have done it. */
static struct key_life *awaited(struct upkeep *upkeep, struct ward *ward, struct key_life *key)
{
    struct step step = due_step(upkeep, ward, key);
    if (step.kind != STEP_PUBLISH && step.kind != STEP_START)
        return step.kind == STEP_RETIRE ? step.other : NULL;
    const char *file = key_state_file(&upkeep->scratch, ward->state, key);
    return upkeep->run->store.dry && file && access(file, F_OK) != 0 ? NULL : key;
}

void steps_look_up(struct upkeep *upkeep, struct ward *ward)
{
    for (size_t i = 0; i < ward->state->count; i++) {
        const struct key_life *key = awaited(upkeep, ward, ward->state->keys[i]);
        if (!key)
            continue;
        sighting_start(upkeep, names_asked(&upkeep->scratch, ward->state->domain, key->selector));
        sighting_start(upkeep, key->target);
    }
}

/* If the record is not there, says what `waiting` waits for, and does what can be done about it. */
static bool is_in_dns(struct upkeep *upkeep, struct ward *ward, struct key_life *key,
                      const struct key_life *waiting)
{
    const struct key_state *state = ward->state;
    const char *name = names_asked(&upkeep->scratch, state->domain, key->selector);
    struct error why;
    struct error ignored;
    enum sighting sighting = sighting_wait(upkeep, state, key, name, &why);
    if (sighting == SIGHTING_ALONE || !name)
        return name != NULL;
    if (sighting == SIGHTING_ABSENT && key->target) {
        sighting = sighting_wait(upkeep, state, key, key->target, &ignored);
        if (sighting == SIGHTING_ALONE)
            error_set(&why, "it must be a CNAME for %s", key->target);
    }
    if (key->target && !key->signing)
        leave_to_a_person(upkeep, ward);
    journal_wait(&upkeep->run->journal, "%s: key %s: %s waits for %s: %s", state->domain,
                 waiting->selector, waiting == key ? "signing" : "retiring", name, why.text);
    /* A server may lose a record that it took. */
    if (sighting == SIGHTING_ABSENT && key->published &&
        key->published + REPUBLISH_SECONDS <= upkeep->run->now)
        change_dns(upkeep, ward, key, true);
    return false;
}

static void retire(struct upkeep *upkeep, struct ward *ward, struct key_life *key,
                   struct key_life *successor)
{
    if (!successor)
        record(upkeep, ward, key, &key->retired, "retired, because ",
               ward->state->left ? "the domain is no customer's" : "sync.ed25519 is off");
    else if (is_in_dns(upkeep, ward, successor, key))
        record(upkeep, ward, key, &key->retired, "retired in favour of ", successor->selector);
}

/* Newest first, since a key that starts may let a revoked one go at once. */
void steps_start_and_retire(struct upkeep *upkeep, struct ward *ward)
{
    for (size_t i = ward->state->count; i-- > 0;) {
        struct key_life *key = ward->state->keys[i];
        struct step step = due_step(upkeep, ward, key);
        if (step.kind == STEP_RETIRE)
            retire(upkeep, ward, key, step.other);
        else if (awaited(upkeep, ward, key) && is_in_dns(upkeep, ward, key, key))
            record(upkeep, ward, key, &key->signing, "signs, because its record is in DNS", NULL);
    }
}

void steps_stop(struct upkeep *upkeep, struct ward *ward)
{
    if (!steps_are_due(upkeep, ward, STEP_STOP, STEP_STOP))
        return;
    for (size_t i = 0; i < ward->state->count; i++) {
        struct key_life *key = ward->state->keys[i];
        if (key->retired && !key->stopped)
            key->stopped = upkeep->run->now;
    }
    ward_save(upkeep, ward, false);
}

void steps_remove(struct upkeep *upkeep, struct ward *ward)
{
    ward->removal_by_hand = false;
    for (size_t i = 0; i < ward->state->count; i++) {
        struct key_life *key = ward->state->keys[i];
        if (due_step(upkeep, ward, key).kind != STEP_REMOVE)
            continue;
        const char *file = names_key_file(&upkeep->scratch, upkeep->run->config, ward->state, key);
        if (!key->published && !key->signing && file && access(file, F_OK) != 0) {
            record(upkeep, ward, key, &key->removed, "dropped, as its making was cut short", NULL);
            continue;
        }
        int code = change_dns(upkeep, ward, key, false);
        /* The publisher may have no say over a record that it did not publish. */
        if (code == EX_NOHOST || (code != EX_OK && !key->published)) {
            ward->removal_by_hand = true;
            sighting_start(upkeep, names_record(&upkeep->scratch, ward->state, key));
        }
    }
}

void steps_confirm_removal(struct upkeep *upkeep, struct ward *ward)
{
    for (size_t i = 0; ward->removal_by_hand && i < ward->state->count; i++) {
        struct key_life *key = ward->state->keys[i];
        struct error why;
        if (due_step(upkeep, ward, key).kind != STEP_REMOVE)
            continue;
        const char *name = names_record(&upkeep->scratch, ward->state, key);
        enum sighting sighting = sighting_wait(upkeep, ward->state, key, name, &why);
        if (sighting == SIGHTING_ABSENT)
            record(upkeep, ward, key, &key->removed, "its record is gone from ", name);
        else if (name)
            journal_wait(&upkeep->run->journal, "%s: key %s: remove the TXT record %s%s%s",
                         ward->state->domain, key->selector, name,
                         sighting == SIGHTING_UNKNOWN ? "; " : "",
                         sighting == SIGHTING_UNKNOWN ? why.text : "");
    }
}
