#include "config/customer_columns.h"

#include "util/text.h"

enum {
    TITLE_LINES_MAX = 20,
    NAME_SIZE = 64
};

static const char separators[] = ",;\t|";

/* "Seal Domain" as "seal_domain". It leaves room for one more letter. */
static size_t spell(struct span cell, char name[NAME_SIZE])
{
    size_t len = 0;
    for (; len < cell.len && len < NAME_SIZE - 2; len++)
        name[len] = (char)(strchr(" -", cell.p[len]) ? '_' : ascii_lower(cell.p[len]));
    name[len] = '\0';
    return len;
}

/* A join names its columns in the singular. */
static const struct setting *setting_of(struct span cell)
{
    char name[NAME_SIZE];
    size_t len = spell(cell, name);
    const struct setting *setting = setting_find(SECTION_CUSTOMER, name);
    memcpy(name + len, "s", 2);
    return setting ? setting : setting_find(SECTION_CUSTOMER, name);
}

static bool is_domain(const struct setting *setting)
{
    return setting && strcmp(setting->name, "domain") == 0;
}

/* How well the next line reads as a header with that separator; 0 if it is none. */
static size_t header_score(struct table table, char separator, struct table_row *row)
{
    struct table line = {.rest = table_take_line(&table), .separator = separator};
    struct error error;
    bool has_domain = false;
    size_t score = line.rest.len && memchr(line.rest.p, separator, line.rest.len);
    if (!table_take_row(&line, row, &error))
        return 0;
    for (size_t i = 0; i < row->count; i++) {
        const struct setting *setting = setting_of(row->cells[i]);
        has_domain |= is_domain(setting);
        score += setting ? 2 : 0;
    }
    return has_domain ? score : 0;
}

/* Excel's "sep=;", perhaps in quotes; else NUL. */
static char declared_separator(struct span line)
{
    line = span_skip(line, span_starts(line, "\""));
    return (char)(line.len > 4 && span_starts_nocase(line, "sep=") ? line.p[4] : '\0');
}

static bool find_header(struct table *table, struct table_row *row)
{
    char declared[2] = "";
    for (int skipped = 0; skipped <= TITLE_LINES_MAX && table_has_row(table); skipped++) {
        size_t best = 0;
        for (const char *each = declared[0] ? declared : separators; *each; each++) {
            size_t score = header_score(*table, *each, row);
            if (score > best) {
                best = score;
                table->separator = *each;
            }
        }
        if (best)
            return true;
        struct span title = table_take_line(table);
        if (!declared[0])
            declared[0] = declared_separator(title);
    }
    return false;
}

/* A setting whose name is a slip away from the cell, or stands in it beside another separator. */
static const struct setting *meant_by(struct span cell)
{
    char name[NAME_SIZE];
    size_t len = spell(cell, name);
    for (const struct setting *each = NULL; (each = setting_next(SECTION_CUSTOMER, each));)
        /* Tables have long had a user_id or the like, which means something else. */
        if (strcmp(each->name, "users") != 0 &&
            (text_distance(name, each->name) <= (len > 5 ? 2U : 1U) ||
             (strpbrk(name, separators) && strstr(name, each->name))))
            return each;
    return NULL;
}

static void report_unknown(struct problems *problems, const char *path, size_t line,
                           struct span cell)
{
    const struct setting *meant = meant_by(cell);
    if (meant)
        problems_error(problems,
                       "%s:%zu: unknown column \"%.*s\"; did you mean %s? If not, write \"_\" "
                       "before its name to have it ignored",
                       path, line, SPAN_ARG(cell), meant->name);
    else
        problems_warning(problems,
                         "%s:%zu: column \"%.*s\" is no customer setting, and is ignored; write "
                         "\"_\" before its name if that is right",
                         path, line, SPAN_ARG(cell));
}

static void name_columns(const struct table_row *row, const char *path,
                         struct customer_columns *columns, struct problems *problems)
{
    size_t domains = 0;
    for (size_t i = 0; i < row->count; i++) {
        struct span cell = row->cells[i];
        columns->settings[i] = setting_of(cell);
        /* A first column without a name holds row numbers. */
        columns->named[i] = cell.len || i == 0;
        if (is_domain(columns->settings[i]) && !domains++)
            columns->domain = i;
        if (!columns->settings[i] && cell.len && !span_starts(cell, "_"))
            report_unknown(problems, path, row->line, cell);
    }
    if (domains > 1)
        problems_error(problems,
                       "%s:%zu: two columns are named domain; name the one with further "
                       "domains \"domains\"",
                       path, row->line);
}

bool customer_columns_read(struct table *table, const char *path, struct customer_columns *columns,
                           struct problems *problems)
{
    struct table_row row = {0};
    struct error error;
    size_t errors = problems->errors;
    size_t first = table_has_row(table) ? table->line : 1;
    *columns = (struct customer_columns){0};
    if (!find_header(table, &row))
        problems_error(problems,
                       "%s:%zu: no header row with a column named domain; start the file with a "
                       "line like: domain,logins,networks",
                       path, first);
    else if (!table_take_row(table, &row, &error))
        problems_error(problems, "%s:%zu: %s", path, row.line, error.text);
    else
        name_columns(&row, path, columns, problems);
    buf_free(&row.text);
    return problems->errors == errors;
}

bool customer_columns_match(const struct customer_columns *columns, const struct table_row *row)
{
    for (size_t i = 0; i < TABLE_COLUMNS_MAX; i++)
        if (columns->settings[i] != (i < row->count ? setting_of(row->cells[i]) : NULL))
            return false;
    return true;
}
