#include "sig/coverage.h"

struct chooser {
    struct coverage *coverage;
    struct arena *arena;
    enum coverage_kind kind;
    const struct headers *headers;
};

static void add_item(const struct chooser *chooser, struct span name, const struct header *field)
{
    struct coverage *coverage = chooser->coverage;
    struct coverage_item *added = ARENA_PUSH(chooser->arena, coverage->items, coverage->count);
    if (added)
        *added = (struct coverage_item){name, field};
    coverage->bytes += name.len + 1;
}

static bool is_listed(const struct coverage *coverage, struct span name)
{
    for (size_t i = 0; i < coverage->count; i++)
        if (coverage->items[i].name.len == name.len &&
            span_equal_nocase(coverage->items[i].name, name))
            return true;
    return false;
}

static bool is_barred(enum coverage_kind kind, struct span name)
{
    if (memchr(name.p, ';', name.len)) /* legal in a field's name, but it would end h= */
        return true;
    return kind == COVER_ARC &&
           (span_starts_nocase(name, "arc-") || span_is_nocase(name, "authentication-results"));
}

/* Not where that would forbid a field that is still to come: our own, or one that an MTA adds. */
static bool may_oversign(struct span name, bool present)
{
    if (span_is_nocase(name, "dkim-signature") || span_starts_nocase(name, "arc-"))
        return false;
    return present || !(span_is_nocase(name, "date") || span_is_nocase(name, "message-id"));
}

static void cover(const struct chooser *chooser, const char *text, bool oversign)
{
    struct span name = span_of(text);
    if (!name.len || is_barred(chooser->kind, name) || is_listed(chooser->coverage, name))
        return;
    bool present = false;
    for (size_t i = chooser->headers->count; i--;) {
        const struct header *field = &chooser->headers->fields[i];
        if (field->name.len != name.len || !span_equal_nocase(field->name, name))
            continue;
        if (present && chooser->coverage->bytes > COVERAGE_BYTES_MAX)
            return;
        add_item(chooser, name, field);
        present = true;
    }
    /* h= has to name From even if the message has none (RFC 6376 section 5.4). */
    if ((oversign && may_oversign(name, present)) || (!present && span_is(name, "from")))
        add_item(chooser, name, NULL);
}

bool coverage_choose(struct coverage *coverage, struct arena *arena, enum coverage_kind kind,
                     const struct sign_settings *settings, const struct headers *headers)
{
    *coverage = (struct coverage){0};
    struct chooser chooser = {coverage, arena, kind, headers};
    cover(&chooser, "from", strings_contain(&settings->oversign, "from"));
    for (size_t i = 0; i < settings->oversign.count; i++)
        cover(&chooser, settings->oversign.items[i], true);
    for (size_t i = 0; i < settings->headers.count; i++)
        cover(&chooser, settings->headers.items[i], false);
    if (kind == COVER_ARC)
        cover(&chooser, "dkim-signature", false);
    return !arena->failed;
}
