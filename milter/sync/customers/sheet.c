#include "sync/customers/sheet.h"

#include "config/customer_columns.h"

static bool is_plain(struct span text)
{
    return !text.len ||
           (ascii_is_alnum(text.p[0]) && span_is_word(text, "@._+/-:") && !span_is(text, "NULL"));
}

/* `quotes` stand around it, unless it needs none. */
static void add_cell(struct buf *row, struct span text, const char *quotes)
{
    if (is_plain(text))
        quotes = "";
    buf_adds(row, quotes);
    for (size_t i = 0; i < text.len; i++)
        buf_add(row, text.p[i] == '"' ? "\"\"" : text.p + i, text.p[i] == '"' ? 2 : 1);
    buf_adds(row, quotes);
}

/* Within a list an item has quotes of its own, and no way to hold one. */
static bool add_item(struct buf *row, struct span text)
{
    text = span_trim(text);
    for (size_t i = 0; i < text.len; i++)
        if (text.p[i] == '"' || (unsigned char)text.p[i] < ' ')
            return false;
    add_cell(row, text, "\"\"\"");
    return true;
}

static size_t column_of(struct sheet *sheet, const char *name)
{
    size_t i = 0;
    while (i < sheet->columns.count && strcmp(sheet->columns.items[i], name) != 0)
        i++;
    if (i == sheet->columns.count)
        strings_add(&sheet->columns, sheet->arena, name);
    return i;
}

void sheet_add_columns(struct sheet *sheet, const char *const *names)
{
    for (; *names; names++)
        column_of(sheet, *names);
}

bool sheet_add(struct sheet *sheet, const char *domain, const char *column, const char *value)
{
    struct buf row = {0};
    column_of(sheet, "domain");
    add_cell(&row, span_of(domain), "\"");
    for (size_t i = column ? column_of(sheet, column) : 0; i > 0; i--)
        buf_addc(&row, ',');
    bool ok = !column || add_item(&row, span_of(value));
    strings_add(&sheet->rows, sheet->arena, arena_take(sheet->arena, &row));
    return ok;
}

static bool read_columns(const struct sql_result *result, struct customer_columns *columns,
                         struct problems *problems)
{
    struct buf header = {0};
    for (size_t i = 0; i < result->columns.count; i++) {
        add_cell(&header, span_of(result->columns.items[i]), "\"");
        buf_addc(&header, ',');
    }
    struct table table = {.rest = buf_span(&header), .line = 1};
    bool ok = false;
    if (!strings_contain(&result->columns, "domain") || result->columns.count >= TABLE_COLUMNS_MAX)
        problems_error(problems, "sync.query gives no column named domain; write: SELECT ... AS "
                                 "domain, ... AS login");
    else
        ok = customer_columns_read(&table, "sync.query", columns, problems);
    buf_free(&header);
    return ok;
}

static void add_row(struct sheet *sheet, const struct sql_result *result, size_t number,
                    const struct customer_columns *columns, struct problems *problems)
{
    const struct span *cells = sql_row(result, number);
    struct span domain = span_trim(cells[columns->domain]);
    struct buf row = {0};
    add_cell(&row, domain, "\"");
    for (size_t i = 0; i < result->columns.count; i++) {
        const struct setting *setting = columns->settings[i];
        if (!setting || i == columns->domain)
            continue;
        buf_addc(&row, ',');
        if (!setting->many || strlen(result->columns.items[i]) >= strlen(setting->name))
            add_cell(&row, cells[i], "\"");
        else if (!add_item(&row, cells[i]))
            problems_error(problems,
                           "sync.query: the %s \"%s\" of %s holds a quote or a control "
                           "character; mend it, or leave its row out of the query",
                           result->columns.items[i], cells[i].p, cells[columns->domain].p);
    }
    if (row.len && memchr(row.data, '\0', row.len))
        problems_error(problems, "sync.query: a row of %s holds a NUL", cells[columns->domain].p);
    else if (!domain.len)
        problems_error(problems, "sync.query: row %zu has no domain", number + 1);
    strings_add(&sheet->rows, sheet->arena, arena_take(sheet->arena, &row));
}

void sheet_add_result(struct sheet *sheet, const struct sql_result *result,
                      struct problems *problems)
{
    enum {
        BAD_ROWS_MAX = 50
    };
    struct customer_columns columns;
    if (!read_columns(result, &columns, problems))
        return;
    column_of(sheet, "domain");
    for (size_t i = 0; i < result->columns.count; i++)
        if (columns.settings[i] && i != columns.domain)
            strings_add(&sheet->columns, sheet->arena, columns.settings[i]->name);
    for (size_t i = 0; i < sql_rows(result) && problems->errors < BAD_ROWS_MAX; i++)
        add_row(sheet, result, i, &columns, problems);
}

void sheet_format(struct sheet *sheet, struct buf *out)
{
    column_of(sheet, "domain");
    buf_adds(out, "# Written by `relayflow sync`, which overwrites any change.\n");
    strings_join(out, &sheet->columns, ",");
    buf_addc(out, '\n');
    strings_sort(&sheet->rows);
    for (size_t i = 0; i < sheet->rows.count; i++)
        buf_addf(out, "%s\n", sheet->rows.items[i]);
    out->failed |= sheet->arena->failed;
}
