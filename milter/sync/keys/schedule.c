#include "sync/keys/schedule.h"

enum {
    /* A domain that is suspended, or missing by mistake, comes back with its keys. */
    GRACE_SECONDS = 30 * 86400
};

/* The keys of the same type that are not retired, as seen from one of them. */
struct peers {
    struct key_life *older;
    struct key_life *newer;                            /* the newest */
    struct key_life *first_successor, *last_successor; /* newer, made by sync, and signing */
};

static struct peers peers_of(const struct key_state *state, const struct key_life *key)
{
    struct peers peers = {0};
    bool passed = false;
    for (size_t i = 0; i < state->count; i++) {
        struct key_life *each = state->keys[i];
        passed |= each == key;
        if (each == key || each->type != key->type || each->retired)
            continue;
        *(passed ? &peers.newer : &peers.older) = each;
        if (passed && each->made && each->signing) {
            peers.first_successor = peers.first_successor ? peers.first_successor : each;
            peers.last_successor = each;
        }
    }
    return peers;
}

static time_t after(time_t time, int64_t ms)
{
    return time + (time_t)(ms / 1000);
}

static struct step next_while_signing(const struct sync_settings *settings,
                                      const struct key_state *state, const struct key_life *key)
{
    struct peers peers = peers_of(state, key);
    time_t due = settings->rotate_every_ms ? after(key->signing, settings->rotate_every_ms) : 0;
    if (peers.first_successor)
        return (struct step){
            STEP_RETIRE,
            key->revoked ? 0 : after(peers.first_successor->signing, settings->overlap_ms),
            peers.last_successor};
    if (peers.newer)
        return (struct step){STEP_WAIT, 0, peers.newer};
    if (key->due && (!due || key->due < due))
        return (struct step){STEP_REPLACE, key->due, NULL};
    if (due && peers.older && key->made)
        return (struct step){STEP_WAIT, 0, peers.older};
    return (struct step){due ? STEP_REPLACE : STEP_NONE, due, NULL};
}

struct step schedule_next(const struct sync_settings *settings, const struct key_state *state,
                          const struct key_life *key)
{
    bool mail_under_way = key->signing && !key->revoked;
    if (key->removed)
        return (struct step){STEP_NONE, 0, NULL};
    if (key->stopped)
        return (struct step){
            STEP_REMOVE, mail_under_way ? after(key->stopped, settings->keep_records_ms) : 0, NULL};
    if (key->retired)
        return (struct step){STEP_STOP, 0, NULL};
    if (key->type == KEY_ED25519 && !settings->ed25519)
        return (struct step){STEP_RETIRE, 0, NULL};
    if (state->left)
        return (struct step){STEP_RETIRE, state->left + GRACE_SECONDS, NULL};
    if (!key->signing)
        return (struct step){key->published ? STEP_START : STEP_PUBLISH, 0, NULL};
    return next_while_signing(settings, state, key);
}

const char *schedule_stage(const struct key_state *state, const struct key_life *key, time_t *since)
{
    const struct key_life *successor = peers_of(state, key).first_successor;
    const struct {
        const char *name;
        time_t since;
    } stages[] = {{"removed", key->removed},
                  {"retired", key->retired},
                  {"overlapped", key->signing && successor ? successor->signing : 0},
                  {"signing", key->signing},
                  {"published", key->published},
                  {"made", key->made}};
    size_t i = 0;
    while (i + 1 < ARRAY_LEN(stages) && !stages[i].since)
        i++;
    *since = stages[i].since;
    return stages[i].name;
}
