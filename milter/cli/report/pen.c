#include "cli/report/pen.h"

#include "util/text.h"

const char *pen_table_note(struct arena *arena, const struct table *table)
{
    if (!table->dropped)
        return "";
    return arena_printf(arena,
                        "There were too many names to keep. The quietest, with %s messages, were "
                        "dropped, so these counts are lower bounds.",
                        view_number(arena, table->dropped));
}

void pen_size_view(struct arena *arena, struct view *view, size_t total, size_t top)
{
    size_t count = total < top ? total : top;
    view->total = total;
    view->rows = arena_array(arena, count, sizeof *view->rows);
    view->count = view->rows ? count : 0;
}

struct pen pen_start_row(struct arena *arena, struct view *view, size_t index,
                         const struct row *source)
{
    view->rows[index].source = source;
    return (struct pen){arena, view, &view->rows[index], 0};
}

void pen_put(struct pen *pen, const char *title, enum column_kind kind, const char *text)
{
    struct buf printable = {0};
    text_add_printable(&printable, span_of(text), "");
    const char *cell = arena_take(pen->arena, &printable);
    pen->view->columns[pen->column] = (struct view_column){title, kind};
    pen->row->cells[pen->column++] = cell ? cell : "";
    pen->view->column_count = pen->column;
}

void pen_put_number(struct pen *pen, const char *title, enum column_kind kind, uint64_t number)
{
    pen_put(pen, title, kind, number ? view_number(pen->arena, number) : "");
}

const char *pen_customer_name(const char *customer)
{
    return customer[0] ? customer : "(no customer)";
}

/* A login or list id says it all; any other flow is known by its customer. */
const char *pen_flow_name(const char *customer, const char *identity)
{
    return identity[0] ? identity : pen_customer_name(customer);
}
