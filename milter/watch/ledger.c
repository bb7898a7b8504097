#include "watch/ledger.h"

#include "policy/percent.h"
#include "util/file.h"

#include <errno.h>
#include <fcntl.h>
#include <jansson.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    FORMAT_VERSION = 1,
    KEY_SIZE = 4096,
    KEPT = 35 * DAY /* longer than mail is queued, and than complaints take */
};

/* clang-format off */
#define TEXTS(finding) {&(finding).target, &(finding).rfid, &(finding).identity, &(finding).customer, \
                        &(finding).reason}
#define FLAGS(incident) {&(incident).in_force, &(incident).blocked, &(incident).held, \
                         &(incident).logged, &(incident).told}
/* clang-format on */
static const char *const text_names[] = {"target", "rfid", "identity", "customer", "reason"};
static const char *const flag_names[] = {"in_force", "blocked", "held", "logged", "told"};
static const char numbers[] = "{s:i, s:i, s:I, s:I, s:I, s:I}";

static const char *key_of(const struct finding *finding, char key[KEY_SIZE])
{
    snprintf(key, KEY_SIZE, "%s %s",
             finding->action == WATCH_NOTIFY ? watch_signal_name(finding->signal) : "stop",
             finding->target);
    return key;
}

static void free_incident(struct incident *incident)
{
    if (incident)
        arena_free(&incident->arena);
    free(incident);
}

struct incident *ledger_find(const struct ledger *ledger, const struct finding *finding)
{
    char key[KEY_SIZE];
    return map_get(&ledger->incidents, span_of(key_of(finding, key)));
}

struct incident *ledger_add(struct ledger *ledger, const struct finding *finding)
{
    char key[KEY_SIZE];
    struct incident *former = ledger_find(ledger, finding), *incident = calloc(1, sizeof *incident);
    if (!incident)
        return NULL;
    *incident = (struct incident){*finding, .opened = time(NULL), .key = key_of(finding, key)};
    incident->key = arena_strdup(&incident->arena, incident->key);
    const char **texts[] = TEXTS(incident->finding);
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        *texts[i] = arena_strdup(&incident->arena, *texts[i]);
    if (incident->arena.failed || !map_put(&ledger->incidents, span_of(incident->key), incident)) {
        free_incident(incident);
        return NULL;
    }
    free_incident(former);
    ledger->changed = true;
    return incident;
}

/* A login need not be UTF-8, as JSON must. */
static json_t *encoded(const char *text)
{
    struct buf word = {0};
    percent_encode(&word, text);
    json_t *value = word.failed ? NULL : json_string(buf_str(&word));
    buf_free(&word);
    return value;
}

static const char *decoded(struct arena *arena, const char *word)
{
    struct buf text = {0};
    percent_decode(&text, span_of(word));
    return arena_take(arena, &text);
}

static json_t *pack(const struct incident *incident)
{
    const struct finding *finding = &incident->finding;
    const char *const *texts[] = TEXTS(*finding);
    const bool *flags[] = FLAGS(*incident);
    json_t *value =
        json_pack(numbers, "signal", (int)finding->signal, "action", (int)finding->action, "time",
                  (json_int_t)finding->time, "opened", (json_int_t)incident->opened, "spent",
                  (json_int_t)incident->spent, "held_count", (json_int_t)incident->held_count);
    int failed = 0;
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        failed |= json_object_set_new(value, text_names[i], encoded(*texts[i]));
    for (size_t i = 0; i < ARRAY_LEN(flags); i++)
        failed |= json_object_set_new(value, flag_names[i], json_boolean(*flags[i]));
    if (failed)
        json_decref(value);
    return failed ? NULL : value;
}

static bool unpack(struct ledger *ledger, json_t *value)
{
    json_int_t time, opened, spent, held_count;
    int signal, action;
    if (json_unpack(value, numbers, "signal", &signal, "action", &action, "time", &time, "opened",
                    &opened, "spent", &spent, "held_count", &held_count) != 0 ||
        (unsigned)signal >= SIGNAL_COUNT || (unsigned)action >= WATCH_ACTION_COUNT || time < 0 ||
        opened < 0)
        return false;
    struct arena arena = {0};
    struct finding finding = {time, (enum watch_signal)signal, .action = (enum watch_action)action};
    const char **texts[] = TEXTS(finding);
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        *texts[i] = decoded(&arena, json_string_value(json_object_get(value, text_names[i])));
    struct incident *incident = arena.failed ? NULL : ledger_add(ledger, &finding);
    arena_free(&arena);
    if (!incident)
        return false;
    bool *flags[] = FLAGS(*incident);
    for (size_t i = 0; i < ARRAY_LEN(flags); i++)
        *flags[i] = json_is_true(json_object_get(value, flag_names[i]));
    incident->opened = opened;
    incident->spent = spent;
    incident->held_count = (size_t)held_count;
    return true;
}

static bool load(struct ledger *ledger, struct error *error)
{
    struct buf text = {0};
    if (access(ledger->path, F_OK) != 0 && errno == ENOENT)
        return true;
    bool read = file_read(ledger->path, INT_MAX, &text, error);
    json_t *root = read ? json_loadb(buf_str(&text), text.len, 0, NULL) : NULL, *incidents = NULL;
    json_int_t version = 0, read_until = 0;
    bool good = root && json_unpack(root, "{s:I, s:I, s:o}", "version", &version, "read_until",
                                    &read_until, "incidents", &incidents) == 0;
    good = good && version == FORMAT_VERSION && read_until >= 0;
    for (size_t i = 0; good && i < json_array_size(incidents); i++)
        good = unpack(ledger, json_array_get(incidents, i));
    ledger->read_until = read_until;
    json_decref(root);
    buf_free(&text);
    return good || (read && error_set(error,
                                      "%s is damaged, or from a later version; without it, watch "
                                      "starts afresh and may repeat the last day's stops",
                                      ledger->path));
}

bool ledger_open(struct ledger *ledger, const char *path, struct error *error)
{
    char lock[PATH_MAX];
    snprintf(lock, sizeof lock, "%s.lock", path);
    *ledger = (struct ledger){.path = path, .lock = open(lock, O_RDWR | O_CREAT | O_CLOEXEC, 0600)};
    if (ledger->lock < 0)
        return file_explain(error, "create", lock, errno);
    if (flock(ledger->lock, LOCK_EX | LOCK_NB) != 0)
        return error_set(error, "another relayflow watch is using %s; --replay can run beside it",
                         path);
    return load(ledger, error);
}

bool ledger_save(struct ledger *ledger, struct error *error)
{
    json_t *incidents = json_array();
    bool whole = true;
    size_t position = 0;
    for (const struct incident *each; (each = map_next(&ledger->incidents, &position));)
        if (each->in_force ||
            time(NULL) - (each->spent > each->opened ? each->spent : each->opened) < KEPT)
            whole &= json_array_append_new(incidents, pack(each)) == 0;
    json_t *root = json_pack("{s:i, s:I, s:o}", "version", FORMAT_VERSION, "read_until",
                             (json_int_t)ledger->read_until, "incidents", incidents);
    char *text = whole && root ? json_dumps(root, JSON_INDENT(1)) : NULL;
    bool saved = text ? file_replace(ledger->path, 0600, span_of(text), error)
                      : error_set(error, "out of memory");
    free(text);
    json_decref(root);
    ledger->changed = false;
    return saved;
}

void ledger_close(struct ledger *ledger)
{
    size_t position = 0;
    for (struct incident *each; (each = map_next(&ledger->incidents, &position));)
        free_incident(each);
    map_free(&ledger->incidents);
    if (ledger->lock >= 0)
        close(ledger->lock);
}
