#include "sig/arc_verify.h"

#include "sig/canon_header.h"
#include "sig/signature.h"

struct arc_check {
    struct signature seal;
    struct signature signature;
    struct span status; /* cv= */
    bool started;
};

/* Keeps the first reason. */
static void fail_chain(struct arc_chain *chain, const char *reason)
{
    if (chain->verdict != VERDICT_FAIL)
        chain->reason = reason;
    chain->verdict = VERDICT_FAIL;
}

static const char *about_set(struct arena *arena, size_t instance, const char *what)
{
    return arena_printf(arena, "set %zu: %s", instance, what ? what : "out of memory");
}

/* Skips white space and comments. */
static struct span skip_cfws(struct span text)
{
    size_t depth = 0;
    size_t i = 0;
    for (; i < text.len; i++) {
        if (text.p[i] == '(')
            depth++;
        else if (depth && text.p[i] == ')')
            depth--;
        else if (depth && text.p[i] == '\\')
            i++;
        else if (!depth && !ascii_is_fws(text.p[i]))
            break;
    }
    return span_skip(text, i);
}

/* The digits of the "i=1;" that must start a results field (RFC 8617 section 4.1.1). */
static struct span results_instance(struct span value)
{
    struct span name;
    value = skip_cfws(value);
    if (!span_cut(&value, '=', &name) || !span_is(span_trim(name), "i"))
        return (struct span){0};
    value = span_trim(value);
    struct span digits = span_leading_digits(value);
    return span_starts(skip_cfws(span_skip(value, digits.len)), ";") ? digits : (struct span){0};
}

/* 0 if the field has none. */
static uint64_t instance_of(const struct header *field)
{
    struct span text;
    if (header_is(field, ARC_RESULTS_FIELD)) {
        text = results_instance(field->value);
    } else {
        struct taglist tags;
        taglist_parse(&tags, field->value);
        text = taglist_value(&tags, "i");
    }
    uint64_t instance;
    return span_to_number(text, UINT64_MAX, &instance) ? instance : 0;
}

static const char *arc_field_name(const struct header *field)
{
    static const char *const names[] = {ARC_SEAL_FIELD, ARC_SIGNATURE_FIELD, ARC_RESULTS_FIELD};
    if (!span_starts_nocase(field->name, "ARC-"))
        return NULL;
    for (size_t i = 0; i < ARRAY_LEN(names); i++)
        if (header_is(field, names[i]))
            return names[i];
    return NULL;
}

static void place_field(struct arena *arena, struct arc_chain *chain, const struct header *field,
                        const char *name)
{
    uint64_t instance = instance_of(field);
    if (instance > ARC_SETS_MAX) {
        chain->closed = true;
        fail_chain(chain, "the chain has more than 50 sets");
        return;
    }
    if (!instance) {
        if (chain->verdict != VERDICT_FAIL)
            fail_chain(chain, arena_printf(arena, "an %s has no valid i=", name));
        return;
    }
    if (instance > chain->count)
        chain->count = (size_t)instance;
    struct arc_set *set = &chain->sets[instance - 1];
    const struct header **place = header_is(field, ARC_SEAL_FIELD)        ? &set->seal
                                  : header_is(field, ARC_SIGNATURE_FIELD) ? &set->signature
                                                                          : &set->results;
    if (!*place)
        *place = field;
    else if (!set->reason)
        set->reason = arena_printf(arena, "it has more than one %s", name);
}

static void collect(struct arena *arena, const struct headers *headers, struct arc_chain *chain)
{
    for (size_t i = 0; i < headers->count; i++) {
        const char *name = arc_field_name(&headers->fields[i]);
        if (!name)
            continue;
        chain->present = true;
        if (!chain->sets)
            chain->sets = arena_array(arena, ARC_SETS_MAX, sizeof *chain->sets);
        if (!chain->sets)
            return;
        place_field(arena, chain, &headers->fields[i], name);
    }
}

static void parse_set(const struct sig_context *context, struct arc_set *set)
{
    struct taglist tags;
    if (set->seal) {
        signature_parse(&set->check->seal, context, SIGNATURE_ARC_SEAL, set->seal, &tags);
        set->check->status = taglist_value(&tags, "cv");
        set->domain = set->check->seal.domain;
        set->selector = set->check->seal.selector;
    }
    if (set->signature)
        signature_parse(&set->check->signature, context, SIGNATURE_ARC_MESSAGE, set->signature,
                        &tags);
}

/* RFC 8617 section 5.2, step 3. */
static const char *structure_fault(const struct arc_set *set, size_t instance)
{
    if (!set->seal)
        return "it has no " ARC_SEAL_FIELD;
    if (span_is_nocase(set->check->status, "fail"))
        return "its seal says cv=fail: the chain was already broken there";
    if (!set->signature)
        return "it has no " ARC_SIGNATURE_FIELD;
    if (!set->results)
        return "it has no " ARC_RESULTS_FIELD;
    if (instance == 1)
        return span_is_nocase(set->check->status, "none") ? NULL : "its seal must say cv=none";
    return span_is_nocase(set->check->status, "pass") ? NULL : "its seal must say cv=pass";
}

static bool is_whole(const struct arc_set *set)
{
    return set->seal && set->signature && set->results;
}

void arc_verify_start(const struct sig_context *context, const struct headers *headers,
                      struct arc_chain *chain)
{
    struct arena *arena = context->arena;
    *chain = (struct arc_chain){0};
    collect(arena, headers, chain);
    if (!chain->present)
        return;
    struct arc_check *checks = arena_array(arena, chain->count + 1, sizeof *checks);
    if (!checks || !chain->sets) {
        chain->count = 0;
        fail_chain(chain, "out of memory");
        return;
    }
    for (size_t instance = chain->count; instance; instance--) {
        struct arc_set *set = &chain->sets[instance - 1];
        set->check = &checks[instance - 1];
        parse_set(context, set);
        if (!set->reason)
            set->reason = structure_fault(set, instance);
        if (set->reason)
            fail_chain(chain, about_set(arena, instance, set->reason));
    }
    if (chain->count == ARC_SETS_MAX ||
        (chain->count && span_is_nocase(checks[chain->count - 1].status, "fail")))
        chain->closed = true;

    for (size_t i = 0; i < chain->count; i++) {
        checks[i].started =
            chain->verdict != VERDICT_FAIL || (context->thorough && is_whole(&chain->sets[i]));
        if (checks[i].started) {
            signature_start(&checks[i].seal, context);
            signature_start(&checks[i].signature, context);
        }
    }
}

/* `earlier` is the canonical text of the sets before this one, which it is added to. */
static void verify_seal(const struct sig_context *context, struct arc_set *set, struct buf *earlier)
{
    size_t start = earlier->len;
    canon_add_field(earlier, set->results->raw, CANON_RELAXED);
    canon_add_field(earlier, set->signature->raw, CANON_RELAXED);
    if (span_is_nocase(set->check->status, "fail")) { /* RFC 8617 section 5.1.2 */
        struct buf alone = {.failed = earlier->failed};
        buf_add_span(&alone, span_skip(buf_span(earlier), start));
        signature_verify_seal(&set->check->seal, context, &alone);
        buf_free(&alone);
    } else {
        signature_verify_seal(&set->check->seal, context, earlier);
    }
    canon_add_field(earlier, set->seal->raw, CANON_RELAXED);
}

static const char *explain(struct arena *arena, const char *name, const struct signature *signature)
{
    return arena_printf(arena, "%s: %s", name, signature->reason ? signature->reason : "unknown");
}

/* Fails the chain unless the signature passes. A lasting fault outranks DNS trouble. */
static void require(struct arena *arena, struct arc_chain *chain, size_t instance, const char *name,
                    const struct signature *signature)
{
    if (signature->verdict == VERDICT_PASS)
        return;
    bool trouble = signature->verdict == VERDICT_TEMPERROR;
    if (chain->verdict == VERDICT_FAIL && (trouble || !chain->dns_trouble))
        return;
    chain->verdict = VERDICT_FAIL;
    chain->dns_trouble = trouble;
    chain->reason = about_set(arena, instance, explain(arena, name, signature));
}

static void verify_set(const struct sig_context *context, const struct headers *headers,
                       struct arc_set *set, struct buf *earlier)
{
    struct arc_check *check = set->check;
    verify_seal(context, set, earlier);
    signature_verify_message(&check->signature, context, headers);
    set->seal_passes = check->seal.verdict == VERDICT_PASS;
    set->signature_passes = check->signature.verdict == VERDICT_PASS;
    set->header_passes = check->signature.header_passes;
    set->testing = check->seal.testing || check->signature.testing;
    if (!set->reason && !set->seal_passes)
        set->reason = explain(context->arena, ARC_SEAL_FIELD, &check->seal);
    if (!set->reason && !set->signature_passes)
        set->reason = explain(context->arena, ARC_SIGNATURE_FIELD, &check->signature);
}

void arc_verify_finish(const struct sig_context *context, const struct headers *headers,
                       struct arc_chain *chain)
{
    struct buf earlier = {0};
    for (size_t i = 0; i < chain->count; i++)
        if (chain->sets[i].check->started)
            verify_set(context, headers, &chain->sets[i], &earlier);
    buf_free(&earlier);
    if (!chain->count || chain->verdict != VERDICT_NONE)
        return;

    chain->verdict = VERDICT_PASS;
    for (size_t instance = chain->count; instance; instance--)
        require(context->arena, chain, instance, ARC_SEAL_FIELD,
                &chain->sets[instance - 1].check->seal);
    chain->seals_pass = chain->verdict == VERDICT_PASS;
    require(context->arena, chain, chain->count, ARC_SIGNATURE_FIELD,
            &chain->sets[chain->count - 1].check->signature);
}
