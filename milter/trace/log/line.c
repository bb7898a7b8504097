#include "trace/log/line.h"

#include <jansson.h>

#define PROGRAM "relayflowd"

static bool take_prefix(struct span *text, const char *prefix)
{
    if (!span_starts(*text, prefix))
        return false;
    *text = span_skip(*text, strlen(prefix));
    return true;
}

static bool take_digits(struct span *text, uint64_t *value)
{
    size_t len = 0;
    while (len < text->len && ascii_is_digit(text->p[len]))
        len++;
    if (!span_to_number((struct span){text->p, len}, UINT32_MAX, value))
        return false;
    *text = span_skip(*text, len);
    return true;
}

static bool ends_with(struct span text, char c)
{
    return text.len && text.p[text.len - 1] == c;
}

static bool read_message(struct line_parser *parser, struct span text, time_t time,
                         struct log_entry *entry)
{
    buf_truncate(&parser->message, 0);
    buf_add_span(&parser->message, text);
    if (!text.len || parser->message.failed || !log_entry_parse(parser->message.data, entry))
        return false;
    entry->time = time;
    return true;
}

/* rsyslog may fold equal lines into "message repeated 3 times: [ TEXT]". */
static bool read_syslog_message(struct line_parser *parser, struct span text, time_t time,
                                struct log_entry *entry)
{
    uint64_t copies = 1;
    text = span_trim(text);
    if (take_prefix(&text, "message repeated ")) {
        if (!take_digits(&text, &copies) || !copies || !take_prefix(&text, " times: [") ||
            !ends_with(text, ']'))
            return false;
        text = span_trim((struct span){text.p, text.len - 1});
    }
    if (!read_message(parser, text, time, entry))
        return false;
    entry->copies = copies;
    return true;
}

/* Takes "[HOST] [FACILITY.LEVEL] TAG:". The first word that ends like a tag is the tag. */
static bool take_our_tag(struct span *text)
{
    for (int position = 0; position < 3; position++) {
        struct span word;
        uint64_t pid;
        span_cut(text, ' ', &word);
        if (ends_with(word, ':') || ends_with(word, ']'))
            return take_prefix(&word, PROGRAM) &&
                   (span_is(word, ":") ||
                    (take_prefix(&word, "[") && take_digits(&word, &pid) && span_is(word, "]:")));
        if (position == 1 && !span_starts(word, "mail."))
            return false;
    }
    return false;
}

/* RFC 5424 section 6.3. */
static void skip_structured_data(struct span *text)
{
    if (take_prefix(text, "-"))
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

/* Takes "HOST APP-NAME PROCID MSGID STRUCTURED-DATA ". */
static bool take_our_rfc5424_header(struct span *text)
{
    struct span words[4];
    for (size_t i = 0; i < ARRAY_LEN(words); i++)
        span_cut(text, ' ', &words[i]);
    if (!span_is(words[1], PROGRAM))
        return false;
    skip_structured_data(text);
    take_prefix(text, " ");
    take_prefix(text, "\xef\xbb\xbf");
    return true;
}

/* The journal gives a value that is not printable UTF-8 as an array of bytes. */
static void add_journal_value(struct buf *out, const json_t *value)
{
    if (json_is_string(value))
        buf_add(out, json_string_value(value), json_string_length(value));
    for (size_t i = 0; i < json_array_size(value); i++)
        buf_addc(out, (char)json_integer_value(json_array_get(value, i)));
}

static struct span journal_text(const json_t *record, const char *name)
{
    return span_of(json_string_value(json_object_get(record, name)));
}

static bool read_journal_record(struct line_parser *parser, struct span line,
                                struct log_entry *entry)
{
    if (!memmem(line.p, line.len, PROGRAM, strlen(PROGRAM)))
        return false;
    json_t *record = json_loadb(line.p, line.len, 0, NULL);
    struct buf text = {0};
    uint64_t us;
    bool ours = span_is(journal_text(record, "SYSLOG_IDENTIFIER"), PROGRAM) &&
                span_to_number(journal_text(record, "__REALTIME_TIMESTAMP"), INT64_MAX / 64, &us);
    if (ours) {
        add_journal_value(&text, json_object_get(record, "MESSAGE"));
        parser->message.failed |= text.failed;
        ours = read_message(parser, buf_span(&text), (time_t)(us / 1000000), entry);
    }
    buf_free(&text);
    json_decref(record);
    return ours;
}

bool line_parse(struct line_parser *parser, struct span line, struct log_entry *entry)
{
    if (span_starts(line, "{"))
        return read_journal_record(parser, line, entry);

    struct span rest = line;
    uint64_t priority;
    time_t time;
    bool rfc5424 = take_prefix(&rest, "<") && take_digits(&rest, &priority) &&
                   take_prefix(&rest, ">") && take_prefix(&rest, "1 ");
    if (!stamp_take(&parser->stamps, &rest, &time))
        return !parser->framed && read_message(parser, line, 0, entry) && entry->complete;

    parser->framed = true;
    return (rfc5424 ? take_our_rfc5424_header(&rest) : take_our_tag(&rest)) &&
           read_syslog_message(parser, rest, time > 0 ? time : 0, entry);
}

void line_parser_free(struct line_parser *parser)
{
    buf_free(&parser->message);
}
