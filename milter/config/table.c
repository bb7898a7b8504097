#include "config/table.h"

static bool is_one_of(char c, const char *set)
{
    return c && strchr(set, c);
}

/* The length of the blank that starts the text, or 0. Pasted cells bring invisible ones along:
 * no-break and zero-width spaces, and byte-order marks. */
static size_t blank_length(struct span text)
{
    if (!text.len || !(text.p[0] & 0x80))
        return text.len && ascii_is_fws(text.p[0]);
    if (span_starts(text, "\xc2\xa0"))
        return 2;
    return span_starts(text, "\xe2\x80\x8b") || span_starts(text, "\xef\xbb\xbf") ? 3 : 0;
}

static struct span trim(struct span text)
{
    size_t end = 0;
    while (blank_length(text))
        text = span_skip(text, blank_length(text));
    for (size_t i = 0; i < text.len;) {
        size_t blank = blank_length(span_skip(text, i));
        i += blank ? blank : 1;
        end = blank ? end : i;
    }
    return (struct span){text.p, end};
}

static struct span take_until(struct span *rest, char stop)
{
    size_t len = 0;
    while (len < rest->len && rest->p[len] != stop && !is_one_of(rest->p[len], "\r\n"))
        len++;
    return span_take(rest, len);
}

static bool take_line_end(struct table *table)
{
    bool cr = span_take_char(&table->rest, '\r');
    bool ended = span_take_char(&table->rest, '\n') || cr;
    table->line += ended;
    return ended;
}

struct span table_take_line(struct table *table)
{
    struct span line = take_until(&table->rest, '\n');
    take_line_end(table);
    return line;
}

static bool is_row_count(struct span line)
{
    struct span number;
    uint64_t count;
    return span_take_char(&line, '(') && span_cut(&line, ' ', &number) &&
           span_to_number(number, UINT32_MAX, &count) &&
           (span_is(line, "rows)") || span_is(line, "row)"));
}

/* "#" may also name a column, and "#N/A" is a spreadsheet's failed formula. */
static bool is_comment(struct span line)
{
    return span_take_char(&line, '#') && !(line.len && is_one_of(line.p[0], ",;\t|")) &&
           !span_starts(line, "N/A") && !span_starts(line, "REF!");
}

static bool holds_data(struct span line)
{
    size_t filler = 0;
    while (filler < line.len && is_one_of(line.p[filler], " \t,;|-+=:\x1a"))
        filler++;
    return filler < line.len && !is_comment(line) && !is_row_count(line);
}

bool table_has_row(struct table *table)
{
    for (struct table ahead = *table; ahead.rest.len; *table = ahead)
        if (holds_data(trim(table_take_line(&ahead))))
            return true;
    return false;
}

/* From after the opening quote to the separator or line end. */
static bool take_quoted(struct table *table, struct table_row *row, struct error *error)
{
    size_t line = table->line;
    bool closed = false;
    while (!closed && table->rest.len) {
        buf_add_span(&row->text, take_until(&table->rest, '"'));
        if (take_line_end(table))
            buf_addc(&row->text, '\n');
        else if (span_starts(table->rest, "\"\""))
            buf_add(&row->text, span_take(&table->rest, 2).p, 1);
        else
            closed = span_take_char(&table->rest, '"');
    }
    if (closed && !trim(take_until(&table->rest, table->separator)).len)
        return true;
    row->line = line;
    return error_set(error, "a quoted cell does not end with its quote; put quotes around the "
                            "whole cell, and write \"\" for a quote inside it");
}

static bool take_cell(struct table *table, struct table_row *row, struct error *error)
{
    while (span_take_char(&table->rest, ' '))
        continue;
    if (span_take_char(&table->rest, '"'))
        return take_quoted(table, row, error);
    struct span cell = trim(take_until(&table->rest, table->separator));
    if (!span_is(cell, "NULL") && !span_is(cell, "\\N"))
        buf_add_span(&row->text, cell);
    return true;
}

bool table_take_row(struct table *table, struct table_row *row, struct error *error)
{
    size_t count = 0;
    row->line = table->line;
    row->count = 0;
    buf_truncate(&row->text, 0);
    do {
        size_t start = row->text.len;
        if (!take_cell(table, row, error))
            return false;
        if (count < TABLE_COLUMNS_MAX)
            row->cells[count++].len = row->text.len - start;
        else if (row->text.len > start)
            return error_set(error, "more than %d columns; export fewer", TABLE_COLUMNS_MAX);
    } while (span_take_char(&table->rest, table->separator));
    take_line_end(table);
    if (row->text.failed)
        return error_set(error, "out of memory");

    struct span text = buf_span(&row->text);
    for (size_t i = 0; i < count; i++) {
        row->cells[i] = trim(span_take(&text, row->cells[i].len));
        row->count = row->cells[i].len ? i + 1 : row->count;
    }
    return true;
}

struct span table_open_list(struct span cell)
{
    if (cell.len < 2)
        return cell;
    char last = cell.p[cell.len - 1];
    bool json = last == ']' && cell.p[0] == '[' && is_one_of(cell.p[1], "\"] ");
    bool sql = last == '}' && cell.p[0] == '{';
    return json || sql ? (struct span){cell.p + 1, cell.len - 2} : cell;
}

static size_t gap_length(struct span list)
{
    return list.len && is_one_of(list.p[0], ",;|") ? 1 : blank_length(list);
}

bool table_take_item(struct span *list, struct span *item)
{
    do {
        while (gap_length(*list))
            span_take(list, gap_length(*list));
        if (!list->len)
            return false;
        if (span_take_char(list, '"')) {
            span_cut(list, '"', item);
            continue;
        }
        size_t len = 0;
        while (len < list->len && !gap_length(span_skip(*list, len)))
            len++;
        *item = span_take(list, len);
        /* An outer join leaves {NULL} for a customer that has none. */
        if (span_is(*item, "NULL"))
            item->len = 0;
    } while (!item->len);
    return true;
}
