#include "trace/log/multiline.h"

#include "trace/log/scan.h"

enum {
    ENTRY_MAX = 256 * 1024,
    SIZE_BYTES = 8
};

static void keep_line(struct multiline *state, struct span line)
{
    if (state->text.len > ENTRY_MAX)
        return;
    buf_add_span(&state->text, line);
    buf_addc(&state->text, '\n');
}

bool multiline_end(struct multiline *state, struct fields *entry)
{
    struct fields spare = *entry;
    bool whole = state->form != MULTILINE_NONE && state->fields.ranks[FIELD_TEXT];
    *entry = state->fields;
    state->fields = spare;
    state->form = MULTILINE_NONE;
    fields_clear(&state->fields);
    return whole;
}

static void add_field(struct multiline *state, struct span line)
{
    struct span name;
    if (span_cut(&line, '=', &name))
        fields_add(&state->fields, name, line);
}

/* "NAME\n", a size, and that many bytes, which may look like any number of entries. */
static void add_binary(struct multiline *state, struct span line)
{
    struct span value;
    struct span name;
    uint64_t size = 0;
    keep_line(state, line);
    state->counted += line.len + 1;
    if (state->counted <= SIZE_BYTES || state->text.failed)
        return;
    value = buf_span(&state->text);
    span_cut(&value, '\n', &name);
    for (size_t i = 0; i < SIZE_BYTES && i < value.len; i++)
        size |= (uint64_t)(unsigned char)value.p[i] << (8 * i);
    if (state->counted - SIZE_BYTES <= size)
        return;
    value = span_skip(value, SIZE_BYTES);
    if (size <= value.len)
        fields_add(&state->fields, name, (struct span){value.p, (size_t)size});
    state->form = MULTILINE_EXPORT;
}

static enum multiline_step add_export(struct multiline *state, struct span line,
                                      struct fields *entry)
{
    if (!line.len)
        return multiline_end(state, entry) ? MULTILINE_ENTRY : MULTILINE_TAKEN;
    if (span_contains(line, "=")) {
        add_field(state, line);
    } else if (line.len < ENTRY_MAX / 2) {
        state->form = MULTILINE_EXPORT_BINARY;
        state->counted = 0;
        buf_truncate(&state->text, 0);
        keep_line(state, line);
    }
    return MULTILINE_TAKEN;
}

static enum multiline_step add_json(struct multiline *state, struct span line, struct fields *entry)
{
    keep_line(state, line);
    if (!span_is(line, "}"))
        return MULTILINE_TAKEN;
    state->form = MULTILINE_NONE;
    return fields_read_json(entry, buf_span(&state->text)) ? MULTILINE_ENTRY : MULTILINE_TAKEN;
}

/* "Sun 2026-01-31 12:00:00.000000 UTC [s=CURSOR]". */
static bool is_verbose_heading(struct span line, struct span *time)
{
    return scan_ends(line, "]") && ascii_is_alpha(line.p[0]) && span_cut_at(&line, " [s=", time) &&
           time->len < sizeof "Sun 2026-01-31 12:00:00.000000 +0000 " &&
           !span_contains(*time, ": ");
}

enum multiline_step multiline_add(struct multiline *state, struct span line, struct fields *entry)
{
    struct span time;
    if (state->form == MULTILINE_EXPORT_BINARY) {
        add_binary(state, line);
        return MULTILINE_TAKEN;
    }
    scan_suffix(&line, "\r");
    if (state->form == MULTILINE_EXPORT)
        return add_export(state, line, entry);
    if (state->form == MULTILINE_JSON && line.len && (ascii_is_wsp(line.p[0]) || line.p[0] == '}'))
        return add_json(state, line, entry);
    /* The further lines of a value stand deeper, so they give no known name. */
    if (state->form == MULTILINE_VERBOSE && scan_prefix(&line, "    ")) {
        add_field(state, line);
        return MULTILINE_TAKEN;
    }

    bool verbose = is_verbose_heading(line, &time);
    bool export = span_starts(line, "__CURSOR=") || span_starts(line, "__REALTIME_TIMESTAMP=");
    if (!verbose && !export && !span_is(line, "{"))
        return MULTILINE_FOREIGN;
    bool whole = multiline_end(state, entry);
    state->form = verbose ? MULTILINE_VERBOSE : export ? MULTILINE_EXPORT : MULTILINE_JSON;
    buf_truncate(&state->text, 0);
    if (verbose)
        fields_add(&state->fields, span_of("time"), time);
    else if (export)
        add_field(state, line);
    else
        keep_line(state, line);
    return whole ? MULTILINE_ENTRY : MULTILINE_TAKEN;
}

void multiline_free(struct multiline *state)
{
    fields_free(&state->fields);
    buf_free(&state->text);
}
