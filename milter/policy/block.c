#include "policy/block.h"

#include "policy/percent.h"
#include "policy/target.h"
#include "util/clock.h"
#include "util/text.h"

/* Empty at the end of the line, and at a comment. */
static struct span next_word(struct span *rest)
{
    *rest = span_trim(*rest);
    struct span word = {rest->p, 0};
    if (span_starts(*rest, "#"))
        return word;
    while (word.len < rest->len && !ascii_is_fws(rest->p[word.len]))
        word.len++;
    *rest = span_skip(*rest, word.len);
    return word;
}

static const char *decode(struct arena *arena, struct span word, struct error *error)
{
    struct buf plain = {0};
    bool valid = percent_decode(&plain, word);
    const char *text = arena_take(arena, &plain);
    if (!valid)
        error_set(error, "\"%.*s\" holds a NUL, or a %% that is not written as %%25",
                  SPAN_ARG(word));
    else if (!text)
        error_set(error, "out of memory");
    return valid ? text : NULL;
}

static bool read_time(struct span text, time_t *time, struct error *error)
{
    static const time_t year_10000 = 253402300800;
    if (clock_parse_time(text, time) && *time > 0 && *time < year_10000)
        return true;
    return error_set(error, "\"%.*s\" is not a time such as 2026-01-31T12:00:00Z", SPAN_ARG(text));
}

static bool read_property(struct arena *arena, struct span word, struct block *block,
                          struct error *error)
{
    struct span value = word, name;
    span_cut(&value, '=', &name);
    if (span_is_nocase(name, "since"))
        return read_time(value, &block->since, error);
    if (span_is_nocase(name, "until"))
        return read_time(value, &block->until, error);
    if (span_is_nocase(name, "note")) {
        block->note = decode(arena, value, error);
        return block->note != NULL;
    }
    if (span_is_nocase(word, "action=reject"))
        block->action = POLICY_REJECT;
    else if (span_is_nocase(word, "action=defer"))
        block->action = POLICY_DEFER;
    else if (span_is_nocase(word, "action=quarantine"))
        block->action = POLICY_QUARANTINE;
    else
        return error_set(error,
                         "\"%.*s\" is not action=reject, action=defer, action=quarantine, since=, "
                         "until= or note=",
                         SPAN_ARG(word));
    return true;
}

bool block_parse(struct arena *arena, struct span line, struct block *block, struct error *error)
{
    *block = (struct block){.action = POLICY_REJECT};
    struct span kind = next_word(&line);
    struct span word = next_word(&line);
    if (word.len == 0)
        return error_set(error, "a block is a kind and a name, as in \"login alice@example.com\"");
    if (!utf8_is_valid(word))
        return error_set(error, "the name is not UTF-8: save the file in that encoding");
    const char *name = decode(arena, word, error);
    block->target = name ? target_read(arena, kind, name, error) : NULL;
    if (!block->target)
        return false;
    for (word = next_word(&line); word.len > 0; word = next_word(&line))
        if (!read_property(arena, word, block, error))
            return false;
    return true;
}

/* So that nothing in it is taken for punctuation that somebody typed around a name. */
static void add_name(struct buf *out, const char *name)
{
    for (const char *c = name; *c; c++) {
        if (ascii_is_alnum(*c) || strchr("_+-", *c) || (*c == '.' && c[1]) ||
            (*c == '/' && !strchr(name, '@')) ||
            (*c == '@' && c > name && c[1] && c == strrchr(name, '@')))
            buf_addc(out, *c);
        else
            buf_addf(out, "%%%02X", (unsigned char)*c);
    }
}

void block_format(struct buf *out, const struct block *block)
{
    char time[CLOCK_TEXT_SIZE];
    size_t name_at = strcspn(block->target, " ") + 1;
    buf_add(out, block->target, name_at);
    add_name(out, block->target + name_at);
    buf_addf(out, " action=%s", policy_action_name(block->action));
    if (block->since)
        buf_addf(out, " since=%s", clock_format(block->since, time));
    if (block->until)
        buf_addf(out, " until=%s", clock_format(block->until, time));
    if (block->note) {
        buf_adds(out, " note=");
        percent_encode(out, block->note);
    }
}

bool block_is_active(const struct block *block, time_t now)
{
    return !block->until || now < block->until;
}

bool blocks_add_line(struct blocks *blocks, struct span line, struct error *error)
{
    struct block *block = arena_alloc(&blocks->arena, sizeof *block);
    if (block && !block_parse(&blocks->arena, line, block, error))
        return false;
    if (block && map_put(&blocks->by_target, span_of(block->target), block))
        return true;
    blocks->arena.failed = true;
    return error_set(error, "out of memory");
}

const struct block *blocks_find(const struct blocks *blocks, const char *target, time_t now)
{
    const struct block *block = map_get(&blocks->by_target, span_of(target));
    return block && block_is_active(block, now) ? block : NULL;
}

void blocks_free(struct blocks *blocks)
{
    map_free(&blocks->by_target);
    arena_free(&blocks->arena);
    *blocks = (struct blocks){0};
}
