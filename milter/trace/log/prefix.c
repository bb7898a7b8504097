#include "trace/log/prefix.h"

#include "trace/log/scan.h"

#include <stdlib.h>

enum {
    ZONES_SECONDS = 26 * 3600
};

static bool is_name_char(char c)
{
    return ascii_is_alnum(c) || (c && strchr("._-/@+~", c));
}

/* Perhaps after the length that RFC 6587 puts first. */
static bool skip_priority(struct span *text)
{
    uint64_t number;
    if (scan_number(text, UINT32_MAX, &number) && !scan_prefix(text, " "))
        return false;
    if (!scan_prefix(text, "<") || !scan_number(text, 191, &number) || !scan_prefix(text, ">"))
        return false;
    scan_prefix(text, " ");
    return true;
}

/* Of docker compose, docker service, kubectl and tools that run a command on many hosts. */
static bool skip_container(struct span *text)
{
    bool bracket = scan_prefix(text, "[");
    if (!scan_while(text, is_name_char).len)
        return false;
    if (bracket)
        return scan_prefix(text, "] ");
    if (!scan_spaces(text) || !scan_prefix(text, "|"))
        return false;
    scan_prefix(text, " ");
    return true;
}

static bool is_number(struct span text)
{
    return scan_while(&text, ascii_is_digit).len && !text.len;
}

/* The name of a file or the number of a line, but not that of a header field or a queue id. */
static bool skip_grep_label(struct span *text)
{
    if (scan_prefix(text, "(standard input):"))
        return true;
    struct span name = scan_while(text, is_name_char);
    if (!scan_prefix(text, ":") || span_starts(*text, " "))
        return false;
    return is_number(name) || span_contains(name, ".") || span_contains(name, "/") ||
           span_contains(name, "log") || span_starts(name, "mail") || span_starts(name, "messages");
}

bool prefix_skip_label(struct span *text)
{
    static bool (*const steps[])(struct span *) = {skip_priority, skip_container, skip_grep_label};
    /* journalctl's json-seq and json-sse. */
    if (scan_prefix(text, "\x1e") || (span_starts(*text, "data: {") && scan_prefix(text, "data: ")))
        return true;
    for (size_t i = 0; i < ARRAY_LEN(steps); i++) {
        struct span rest = *text;
        if (steps[i](&rest)) {
            *text = rest;
            return true;
        }
    }
    return false;
}

bool prefix_skip_pod(struct stamp_reader *stamps, struct span *text)
{
    struct span rest = *text;
    struct stamp stamp;
    if (!span_contains(scan_while(&rest, is_name_char), "-") || !scan_spaces(&rest))
        return false;
    for (int words = 1; words <= 2; words++) {
        struct span after = rest;
        if (stamp_take(stamps, &after, &stamp)) {
            *text = rest;
            return true;
        }
        if (!scan_while(&rest, is_name_char).len || !scan_spaces(&rest))
            break;
    }
    return false;
}

bool prefix_take_time(struct stamp_reader *stamps, struct log_record *record)
{
    struct stamp stamp;
    if (!stamp_take(stamps, &record->text, &stamp))
        return false;
    /* What no time zone explains is a shipper that has read an old file. */
    if (stamp.exact || !record->time ||
        (stamp.time && llabs(stamp.time - record->time) > ZONES_SECONDS))
        record->time = stamp.time;
    return true;
}

/* "mail.info", "<mail.info>", "[info]", "INFO". */
static bool is_level(struct span word)
{
    static const char *const levels[] = {"info",  "notice", "warning", "warn",  "err",
                                         "error", "crit",   "debug",   "alert", "emerg"};
    struct span facility = {0};
    if (scan_prefix(&word, "<") || scan_prefix(&word, "["))
        word.len -= word.len > 0;
    if (!span_cut_at(&word, ".", &facility))
        span_cut_at(&word, ":", &facility);
    for (size_t i = 0; i < ARRAY_LEN(levels) && word.len; i++)
        if (ascii_lower(word.p[0]) == levels[i][0] && span_is_nocase(word, levels[i]))
            return !facility.len || span_is(facility, "mail") || span_is(facility, "daemon") ||
                   span_is(facility, "user") || span_starts(facility, "local");
    return false;
}

struct span prefix_program_of(struct span tag)
{
    struct span name;
    scan_suffix(&tag, ":");
    span_cut(&tag, '[', &name);
    return name;
}

bool prefix_take_tag(struct log_record *record)
{
    struct span rest = record->text;
    struct span host = {0};
    for (int position = 0; position < 4 && rest.len; position++) {
        struct span word = scan_word(&rest);
        if (scan_ends(word, ":")) {
            struct span program = prefix_program_of(word);
            if (!program.len)
                return false;
            record->program = program;
            record->text = rest;
            if (host.len)
                record->host = host;
            return true;
        }
        if (is_level(word))
            continue;
        if (host.len || !word.len || scan_ends(word, "]"))
            return false;
        host = word;
    }
    return false;
}

/* RFC 5424 section 6.3. */
static void skip_structured_data(struct span *text)
{
    if (scan_prefix(text, "-"))
        return;
    while (span_starts(*text, "[")) {
        bool quoted = false;
        size_t at = 1;
        for (; at < text->len && (quoted || text->p[at] != ']'); at++) {
            if (text->p[at] == '\\')
                at++;
            else if (text->p[at] == '"')
                quoted = !quoted;
        }
        *text = span_skip(*text, at + 1);
    }
}

bool prefix_take_rfc5424(struct stamp_reader *stamps, struct log_record *record)
{
    struct log_record next = *record;
    if (!scan_prefix(&next.text, "1 ") ||
        !(scan_prefix(&next.text, "- ") || prefix_take_time(stamps, &next)))
        return false;
    struct span host = scan_word(&next.text);
    next.program = prefix_program_of(scan_word(&next.text));
    scan_word(&next.text); /* PROCID */
    scan_word(&next.text); /* MSGID */
    skip_structured_data(&next.text);
    scan_spaces(&next.text);
    scan_prefix(&next.text, "\xef\xbb\xbf");
    if (!span_is(host, "-"))
        next.host = host;
    if (!next.program.len)
        return false;
    *record = next;
    return true;
}

void prefix_take_repeat(struct log_record *record)
{
    struct span text = record->text;
    uint64_t copies;
    if (!scan_prefix(&text, "message repeated ") || !scan_number(&text, UINT32_MAX, &copies) ||
        !copies || !scan_prefix(&text, " times: [") || !scan_suffix(&text, "]"))
        return;
    record->copies = copies;
    record->text = span_trim(text);
}
