#include "config/customer_table.h"

#include "config/customer_columns.h"
#include "config/value.h"
#include "util/file.h"
#include "util/text.h"

#include <errno.h>
#include <unistd.h>

enum {
    FILE_BYTES_MAX = 256 << 20,
    BAD_ROWS_MAX = 50
};

struct import {
    struct reader *reader;
    const char *path;
    struct customer_columns columns;
    struct table_row row;
    struct customer **customers; /* in the order of their first rows */
    size_t count;
    struct map by_domain;
    struct arena scratch;
};

static const char *spell_truth(const char *text)
{
    static const char *const words[][2] = {{"false", "true"}, {"no", "yes"}, {"off", "on"},
                                           {"0", "1"},        {"f", "t"},    {"n", "y"}};
    for (size_t i = 0; i < ARRAY_LEN(words); i++)
        for (size_t truth = 0; truth < 2; truth++)
            if (strcmp(text, words[i][truth]) == 0)
                return words[0][truth];
    return text;
}

/* NULL on failure. No customer setting tells capitals from small letters. */
static const char *spell(struct import *import, const struct setting *setting, struct span value,
                         struct error *error)
{
    if (!utf8_is_valid(value))
        return error_null(error, "%s \"%.*s\" is not UTF-8; save the file as \"CSV UTF-8\"",
                          setting->name, SPAN_ARG(value));
    char *text = arena_copy(&import->scratch, value);
    if (!text)
        return error_null(error, "out of memory");
    for (char *c = text; *c; c++)
        *c = ascii_lower(*c);
    return setting->type == TYPE_BOOL ? spell_truth(text) : text;
}

static bool assign(struct import *import, const struct setting *setting, struct customer *customer,
                   const char *text, struct error *error)
{
    struct reader *reader = import->reader;
    return value_assign(&reader->config->arena, reader->directory, setting, customer, text,
                        error) ||
           error_prefix(error, "%s: ", setting->name);
}

static bool give(struct import *import, const struct setting *setting, struct customer *customer,
                 struct span value, struct error *error)
{
    const char *text = spell(import, setting, value, error);
    if (!text)
        return false;
    struct customer_rows *rows = &import->reader->rows;
    const struct row_value *given = customer_rows_find(rows, customer, setting, text);
    if (given)
        return strcmp(given->text, text) == 0 ||
               error_set(error, "%s of %s is \"%s\" here, but \"%s\" on line %zu; make them agree",
                         setting->name, customer->domain, text, given->text, given->line);
    if (!assign(import, setting, customer, text, error))
        return false;
    return customer_rows_note(rows, customer, setting,
                              (struct row_value){text, import->row.line}) ||
           error_set(error, "out of memory");
}

static struct customer *start_customer(struct import *import, const char *domain)
{
    struct arena *arena = &import->reader->config->arena;
    struct customer *customer = arena_alloc(arena, sizeof *customer);
    struct customer **grown =
        arena_grow(&import->scratch, import->customers, import->count, sizeof(struct customer *));
    const char *origin = arena_printf(arena, "%s:%zu", import->path, import->row.line);
    if (!customer || !grown || !origin || !map_put(&import->by_domain, span_of(domain), customer))
        return NULL;
    *customer = (struct customer){.domain = domain, .origin = origin};
    import->customers = grown;
    grown[import->count++] = customer;
    return customer;
}

/* The customer that the cell names, new or from an earlier row; NULL on failure. */
static struct customer *customer_named(struct import *import, struct span cell, struct error *error)
{
    const struct setting *setting = import->columns.settings[import->columns.domain];
    const char *text = spell(import, setting, cell, error);
    struct customer named = {0};
    if (!text || !assign(import, setting, &named, text, error))
        return NULL;
    struct customer *customer = map_get(&import->by_domain, span_of(named.domain));
    if (!customer)
        customer = start_customer(import, named.domain);
    if (!customer)
        error_set(error, "out of memory");
    return customer;
}

static bool read_cell(struct import *import, const struct setting *setting,
                      struct customer *customer, struct span cell, struct error *error)
{
    if (!setting->many)
        return !cell.len || give(import, setting, customer, cell, error);
    struct span item;
    for (struct span list = table_open_list(cell); table_take_item(&list, &item);)
        if (!give(import, setting, customer, item, error))
            return false;
    return true;
}

static bool read_row(struct import *import, struct error *error)
{
    const struct customer_columns *columns = &import->columns;
    const struct table_row *row = &import->row;
    for (size_t i = 0; i < row->count; i++)
        if (row->cells[i].len && !columns->named[i])
            return error_set(error,
                             "\"%.*s\" stands in column %zu, which has no name; put quotes around "
                             "a cell that holds several values, or name the column",
                             SPAN_ARG(row->cells[i]), i + 1);
    struct span domain = columns->domain < row->count ? row->cells[columns->domain] : span_of("");
    if (!row->count)
        return true;
    /* Exports that were joined into one file repeat the header. */
    if (span_is_nocase(domain, "domain"))
        return customer_columns_match(columns, row) ||
               error_set(error, "a second header row, with other columns; make it one table");
    if (!domain.len)
        return error_set(error, "the row has no domain; name the customer on each of its rows");
    struct customer *customer = customer_named(import, domain, error);
    for (size_t i = 0; customer && i < row->count; i++)
        if (columns->settings[i] && i != columns->domain &&
            !read_cell(import, columns->settings[i], customer, row->cells[i], error))
            return false;
    return customer != NULL;
}

static void read_rows(struct import *import, struct table *table)
{
    struct problems *problems = import->reader->problems;
    struct error error;
    bool readable = true;
    for (size_t bad = 0; readable && table_has_row(table);) {
        if (bad == BAD_ROWS_MAX) {
            problems_error(problems, "%s:%zu: not read from here on, after %d bad rows",
                           import->path, table->line, BAD_ROWS_MAX);
            return;
        }
        readable = table_take_row(table, &import->row, &error);
        if (readable && read_row(import, &error))
            continue;
        problems_error(problems, "%s:%zu: %s", import->path, import->row.line, error.text);
        bad++;
    }
}

void customer_table_parse(struct reader *reader, const char *path, struct span text)
{
    struct import import = {.reader = reader, .path = path};
    struct table table = {.rest = text, .line = 1};
    reader->rows.path = path;
    if (text.len && memchr(text.p, '\0', text.len))
        problems_error(reader->problems, "%s is not text; save or export it as \"CSV UTF-8\"",
                       path);
    else if (customer_columns_read(&table, path, &import.columns, reader->problems))
        read_rows(&import, &table);
    for (size_t i = 0; i < import.count; i++)
        reader_add_customer(reader, import.customers[i]);
    buf_free(&import.row.text);
    map_free(&import.by_domain);
    arena_free(&import.scratch);
}

void customer_table_read(struct reader *reader, const char *path)
{
    struct buf text = {0};
    struct error error;
    if (file_read_text(path, FILE_BYTES_MAX, &text, &error))
        customer_table_parse(reader, path, buf_span(&text));
    else if (customers_have_source(&reader->config->sync) && access(path, F_OK) && errno == ENOENT)
        problems_error(reader->problems, "customers_file: %s; fix: run `relayflow sync`",
                       error.text);
    else
        problems_error(reader->problems, "customers_file: %s", error.text);
    buf_free(&text);
}
