#include "trace/log/line.h"

#include "trace/log/prefix.h"
#include "trace/log/program.h"
#include "trace/log/scan.h"

enum {
    STEPS_MAX = 16,
    PIECES_MAX = 256 * 1024
};

enum step {
    STEP_NONE, /* the text does not start with such a thing */
    STEP_TAKEN,
    STEP_WAIT /* the rest of the line comes later */
};

/* One line on its way from the outside in. */
struct peeling {
    struct line_parser *parser;
    struct log_record record;
    size_t depth;   /* layers in use */
    bool inner;     /* it is the text of another line, so its writer chose every field */
    bool container; /* the program is the name of one */
    bool timed;     /* a time stands just before the text */
};

static bool is_escape_parameter(char c)
{
    return c >= ' ' && c < '@';
}

/* ECMA-48: colours and the like, and the links that journalctl makes. */
static void skip_escape(struct span *text)
{
    struct span skipped;
    if (scan_prefix(text, "[")) {
        scan_while(text, is_escape_parameter);
        *text = span_skip(*text, 1);
    } else if (scan_prefix(text, "]") && !span_cut_at(text, "\a", &skipped)) {
        span_cut_at(text, "\033\\", &skipped);
    }
}

static struct span without_colours(struct span text, struct buf *plain)
{
    struct span piece;
    if (!text.len || !memchr(text.p, '\033', text.len))
        return text;
    buf_truncate(plain, 0);
    while (text.len) {
        span_cut(&text, '\033', &piece);
        buf_add_span(plain, piece);
        skip_escape(&text);
    }
    return buf_span(plain);
}

static struct span without_line_end(struct span text)
{
    while (text.len && (text.p[text.len - 1] == '\n' || text.p[text.len - 1] == '\r'))
        text.len--;
    return text;
}

/* Where a runtime cuts a line is the sender's choice, so no piece may count by itself. */
static enum step join_pieces(struct peeling *peeling, bool errors, bool partial)
{
    struct line_pieces *pieces = &peeling->parser->pieces[errors];
    struct span *text = &peeling->record.text;
    if (!partial && (!pieces->text.len || pieces->whole))
        return STEP_TAKEN;
    if (pieces->whole) /* an outer layer has just used it */
        return STEP_WAIT;
    if (pieces->text.len < PIECES_MAX)
        buf_add_span(&pieces->text, *text);
    if (partial)
        return STEP_WAIT;
    pieces->whole = true;
    *text = buf_span(&pieces->text);
    return STEP_TAKEN;
}

/* The Container Runtime Interface: "TIME stderr F text", with P for a piece. */
static enum step take_cri(struct peeling *peeling)
{
    struct span rest = peeling->record.text;
    bool errors = scan_prefix(&rest, "stderr ");
    if (!peeling->timed || (!errors && !scan_prefix(&rest, "stdout ")))
        return STEP_NONE;
    bool partial = scan_prefix(&rest, "P ");
    if (!partial)
        scan_prefix(&rest, "F ");
    peeling->record.text = rest;
    return join_pieces(peeling, errors, partial);
}

static enum step use_fields(struct peeling *peeling)
{
    struct line_layer *layer = &peeling->parser->layers[peeling->depth++];
    const struct buf *values = layer->fields.values;
    struct log_record *record = &peeling->record;
    uint64_t uid;
    record->text = buf_span(&values[FIELD_TIME]);
    prefix_take_time(&peeling->parser->stamps, record);
    if (values[FIELD_HOST].len)
        record->host = buf_span(&values[FIELD_HOST]);
    if (!peeling->inner && !record->has_uid &&
        span_to_number(buf_span(&values[FIELD_UID]), UINT32_MAX, &uid)) {
        record->has_uid = true;
        record->uid = (uid_t)uid;
    }
    record->program = prefix_program_of(buf_span(&values[FIELD_PROGRAM]));
    peeling->container =
        record->program.len && layer->fields.ranks[FIELD_CONTAINER] && !peeling->inner;
    record->text = buf_span(&values[FIELD_TEXT]);
    enum step step = join_pieces(peeling, span_is(buf_span(&values[FIELD_STREAM]), "stderr"),
                                 layer->fields.partial);
    record->text = without_line_end(without_colours(record->text, &layer->plain));
    if (record->program.len)
        scan_prefix(&record->text, " ");
    return step;
}

static enum step take_json(struct peeling *peeling)
{
    struct span text = peeling->record.text;
    if (scan_prefix(&text, "@cee:"))
        scan_spaces(&text);
    if (!span_starts(text, "{") || peeling->depth == LINE_LAYERS ||
        !fields_read_json(&peeling->parser->layers[peeling->depth].fields, text))
        return STEP_NONE;
    return use_fields(peeling);
}

/* A relaying syslog server puts the sender's name before the whole of the sender's line. */
static bool skip_relay(struct peeling *peeling)
{
    struct log_record next = peeling->record;
    struct span host = scan_word(&next.text);
    struct log_record probe = next;
    if (!span_starts(next.text, "<") && !span_starts(next.text, "{") &&
        !prefix_take_time(&peeling->parser->stamps, &probe))
        return false;
    peeling->record.text = next.text;
    peeling->record.host = host;
    return true;
}

static bool starts_with_process(struct span text)
{
    return scan_ends(scan_word(&text), "]:");
}

static enum step take_one(struct peeling *peeling)
{
    struct stamp_reader *stamps = &peeling->parser->stamps;
    struct log_record *record = &peeling->record;
    enum step step = take_cri(peeling);
    bool timed = peeling->timed;
    peeling->timed = false;
    if (step != STEP_NONE || (step = take_json(peeling)) != STEP_NONE)
        return step;
    if (prefix_take_time(stamps, record)) {
        peeling->timed = true;
        return STEP_TAKEN;
    }
    bool tagged = timed || (!peeling->parser->framed && starts_with_process(record->text));
    if (prefix_take_rfc5424(stamps, record) || prefix_skip_label(&record->text) ||
        (tagged && prefix_take_tag(record)) ||
        (timed ? skip_relay(peeling) : prefix_skip_pod(stamps, &record->text)))
        return STEP_TAKEN;
    return STEP_NONE;
}

/* Takes steps until the text has a program, or nothing more comes off. */
static enum step find_program(struct peeling *peeling)
{
    enum step step = STEP_TAKEN;
    for (int i = 0; i < STEPS_MAX && step == STEP_TAKEN && !peeling->record.program.len; i++)
        step = take_one(peeling);
    return step;
}

/* A container's or script's output is logged under its name, and holds whole lines. */
static bool may_hold_lines(const struct peeling *peeling)
{
    struct span program = peeling->record.program;
    enum program_kind kind = program_kind_of(program);
    if (kind == PROGRAM_POSTFIX) /* without the name of a daemon, a container so named */
        return !program_postfix_daemon(program).len;
    if (kind == PROGRAM_SENDMAIL || kind == PROGRAM_MAIL_FILTER)
        return peeling->container;
    return kind != PROGRAM_UNNAMED;
}

static bool peel(struct peeling *peeling, struct log_record *record)
{
    struct line_parser *parser = peeling->parser;
    if (find_program(peeling) == STEP_WAIT)
        return false;
    bool framed = parser->framed;
    parser->framed = true; /* inside another line, a tag needs a time before it */
    for (int i = 0; i < LINE_LAYERS && may_hold_lines(peeling); i++) {
        struct peeling inner = *peeling;
        inner.record.program = (struct span){0};
        inner.inner = true;
        inner.container = false;
        if (find_program(&inner) == STEP_WAIT)
            return false;
        if (!inner.record.program.len)
            break;
        /* The journal vouches for a script, but not for whatever that script passes on. */
        if (!peeling->container)
            inner.record.uid = (uid_t)-1;
        *peeling = inner;
    }
    *record = peeling->record;
    parser->framed = framed || (record->program.len && record->time);
    prefix_take_repeat(record);
    while (record->text.len && ascii_is_wsp(record->text.p[record->text.len - 1]))
        record->text.len--;
    return record->text.len && (record->program.len || !framed);
}

static void forget_used_pieces(struct line_parser *parser)
{
    for (size_t i = 0; i < ARRAY_LEN(parser->pieces); i++) {
        if (parser->pieces[i].whole)
            buf_truncate(&parser->pieces[i].text, 0);
        parser->pieces[i].whole = false;
    }
}

bool line_parse_fields(struct line_parser *parser, struct log_record *record)
{
    struct peeling peeling = {.parser = parser, .record.copies = 1};
    forget_used_pieces(parser);
    return use_fields(&peeling) == STEP_TAKEN && peel(&peeling, record);
}

static bool is_nul(char c)
{
    return c == '\0';
}

bool line_parse(struct line_parser *parser, struct span line, struct log_record *record)
{
    struct line_layer *outermost = &parser->layers[0];
    if (parser->multiline.form != MULTILINE_EXPORT_BINARY) {
        /* A crash or logrotate's copytruncate leaves a run of NULs before a line. */
        scan_while(&line, is_nul);
        scan_prefix(&line, "\xef\xbb\xbf");
        line = without_line_end(without_colours(line, &outermost->plain));
    }
    enum multiline_step step = multiline_add(&parser->multiline, line, &outermost->fields);
    if (step != MULTILINE_FOREIGN)
        return step == MULTILINE_ENTRY && line_parse_fields(parser, record);
    struct peeling peeling = {.parser = parser, .record = {.text = line, .copies = 1}, .depth = 1};
    forget_used_pieces(parser);
    return peel(&peeling, record);
}

bool line_parse_end(struct line_parser *parser, struct log_record *record)
{
    return multiline_end(&parser->multiline, &parser->layers[0].fields) &&
           line_parse_fields(parser, record);
}

bool line_parser_is_waiting(const struct line_parser *parser)
{
    return parser->multiline.form != MULTILINE_NONE || parser->pieces[0].text.len ||
           parser->pieces[1].text.len;
}

bool line_parser_failed(const struct line_parser *parser)
{
    bool failed = parser->multiline.text.failed || parser->pieces[0].text.failed ||
                  parser->pieces[1].text.failed;
    for (size_t i = 0; i < LINE_LAYERS; i++)
        failed |= parser->layers[i].plain.failed || fields_failed(&parser->layers[i].fields);
    return failed;
}

void line_parser_free(struct line_parser *parser)
{
    multiline_free(&parser->multiline);
    for (size_t i = 0; i < LINE_LAYERS; i++) {
        fields_free(&parser->layers[i].fields);
        buf_free(&parser->layers[i].plain);
    }
    for (size_t i = 0; i < ARRAY_LEN(parser->pieces); i++)
        buf_free(&parser->pieces[i].text);
}
