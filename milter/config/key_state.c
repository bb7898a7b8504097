#include "config/key_state.h"

#include "mail/domain.h"
#include "util/clock.h"
#include "util/file.h"

enum {
    FORMAT_VERSION = 1,
    FILE_MAX = 4 << 20
};

/* Ends with {0}. */
struct time_field {
    const char *name;
    size_t offset;
};

/* clang-format off */
#define TIME_OF(record, member) {#member, offsetof(struct record, member)}
static const struct time_field domain_times[] = {
    TIME_OF(key_state, joined), TIME_OF(key_state, left), {0}};
static const struct time_field key_times[] = {
    TIME_OF(key_life, made), TIME_OF(key_life, published), TIME_OF(key_life, signing),
    TIME_OF(key_life, due), TIME_OF(key_life, revoked), TIME_OF(key_life, retired),
    TIME_OF(key_life, stopped), TIME_OF(key_life, removed), {0}};
/* clang-format on */

static struct span take_word(struct span *line)
{
    struct span word;
    span_cut(line, ' ', &word);
    *line = span_trim(*line);
    return word;
}

static bool read_time(const struct time_field *fields, void *record, struct span word,
                      struct error *error)
{
    struct span value = word;
    struct span name;
    span_cut(&value, '=', &name);
    while (fields->name && !span_is(name, fields->name))
        fields++;
    time_t *time = (time_t *)((char *)record + fields->offset);
    return (fields->name && clock_parse_time(value, time) && *time > 0) ||
           error_set(error, "\"%.*s\" is not understood", SPAN_ARG(word));
}

static bool read_head(struct span line, struct key_state *state, struct error *error)
{
    uint64_t version;
    if (!span_is(take_word(&line), "version") ||
        !span_to_number(take_word(&line), UINT32_MAX, &version))
        return error_set(error, "it does not start with its version");
    if (version != FORMAT_VERSION)
        return error_set(error, "version %ju needs a newer relayflow", (uintmax_t)version);
    while (line.len)
        if (!read_time(domain_times, state, take_word(&line), error))
            return false;
    return true;
}

static bool append(struct arena *arena, struct key_state *state, struct key_life key)
{
    struct key_life *copy = arena_alloc(arena, sizeof *copy);
    struct key_life **keys = arena_grow(arena, state->keys, state->count, sizeof(void *));
    if (!copy || !keys)
        return false;
    *copy = key;
    keys[state->count++] = copy;
    state->keys = keys;
    return true;
}

static bool read_key(struct arena *arena, struct span line, struct key_state *state,
                     struct error *error)
{
    struct key_life key = {0};
    if (span_is(take_word(&line), "key"))
        key.selector = domain_normalize(arena, take_word(&line), NULL);
    struct span type = take_word(&line);
    key.type = span_is(type, "rsa") ? KEY_RSA : KEY_ED25519;
    if (!key.selector || !span_is(type, key_type_name(key.type)))
        return error_set(error, "the line does not start with: key SELECTOR TYPE");
    while (line.len) {
        struct span word = take_word(&line);
        if (span_starts(word, "target=")
                ? !(key.target = domain_normalize(arena, span_skip(word, 7), error))
                : !read_time(key_times, &key, word, error))
            return false;
    }
    if ((!key.made && !key.signing) || (key.stopped && !key.retired) ||
        (key.removed && !key.stopped))
        return error_set(error, "key %s has skipped a step", key.selector);
    const struct key_life *rival = key_state_find(state, key.selector);
    if (rival && !rival->removed)
        return error_set(error, "the selector %s is in use twice", key.selector);
    return append(arena, state, key) || error_set(error, "out of memory");
}

bool key_state_parse(struct arena *arena, struct span text, struct key_state *state,
                     struct error *error)
{
    bool begun = false;
    for (size_t number = 1; text.len; number++) {
        struct span line;
        span_cut(&text, '\n', &line);
        line = span_trim(line);
        if (!line.len || line.p[0] == '#')
            continue;
        if (begun && span_is(line, "end") && !span_trim(text).len)
            return true;
        if (!(begun ? read_key(arena, line, state, error) : read_head(line, state, error)))
            return error_prefix(error, "line %zu: ", number);
        begun = true;
    }
    return error_set(error, "it is cut short");
}

bool key_state_read(struct arena *arena, struct key_state *state, struct error *error)
{
    const char *path = arena_printf(arena, "%s/" KEY_STATE_NAME, state->directory);
    struct buf text = {0};
    bool ok =
        path ? file_read_text(path, FILE_MAX, &text, error) : error_set(error, "out of memory");
    if (ok && !key_state_parse(arena, buf_span(&text), state, error))
        ok = error_prefix(error,
                          "%s cannot be used; restore it from a backup or another relay: ", path);
    buf_free(&text);
    return ok;
}

static void end_with_times(struct buf *out, const struct time_field *fields, const void *record)
{
    char text[CLOCK_TEXT_SIZE];
    for (; fields->name; fields++) {
        time_t time = *(const time_t *)((const char *)record + fields->offset);
        if (time)
            buf_addf(out, " %s=%s", fields->name, clock_format(time, text));
    }
    buf_addc(out, '\n');
}

void key_state_format(struct buf *out, const struct key_state *state)
{
    buf_addf(out, "# Kept by `relayflow sync`; `relayflow keys` explains it.\nversion %d",
             FORMAT_VERSION);
    end_with_times(out, domain_times, state);
    for (size_t i = 0; i < state->count; i++) {
        const struct key_life *key = state->keys[i];
        buf_addf(out, "key %s %s", key->selector, key_type_name(key->type));
        if (key->target)
            buf_addf(out, " target=%s", key->target);
        end_with_times(out, key_times, key);
    }
    buf_adds(out, "end\n");
}

struct key_life *key_state_add(struct arena *arena, struct key_state *state, struct key_life key)
{
    if (!append(arena, state, key))
        return NULL;
    struct key_life *added = state->keys[state->count - 1];
    if (!key.made) {
        memmove(state->keys + 1, state->keys, (state->count - 1) * sizeof(void *));
        state->keys[0] = added;
    }
    return added;
}

struct key_life *key_state_find(const struct key_state *state, const char *selector)
{
    for (size_t i = state->count; i-- > 0;)
        if (span_is_nocase(span_of(selector), state->keys[i]->selector))
            return state->keys[i];
    return NULL;
}

/* Behind CNAMEs, selectors are used again and again. */
const char *key_state_file(struct arena *arena, const struct key_state *state,
                           const struct key_life *key)
{
    return arena_printf(arena, "%s/%s.%jd" KEY_STATE_SUFFIX, state->directory, key->selector,
                        (intmax_t)key->made);
}
