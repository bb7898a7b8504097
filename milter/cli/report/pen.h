/* Fills the rows of a view from left to right, and names the columns on the way. */
#ifndef CLI_REPORT_PEN_H
#define CLI_REPORT_PEN_H

#include "cli/report/view.h"

struct pen {
    struct arena *arena;
    struct view *view;
    struct view_row *row;
    size_t column;
};

/* Makes room for the first `top` of `total` rows, and sets view->count. */
void pen_size_view(struct arena *arena, struct view *view, size_t total, size_t top);

struct pen pen_start_row(struct arena *arena, struct view *view, size_t index,
                         const struct row *source);

/* The text may be anybody's. A number of 0 leaves the cell empty. */
void pen_put(struct pen *pen, const char *title, enum column_kind kind, const char *text);
void pen_put_number(struct pen *pen, const char *title, enum column_kind kind, uint64_t number);

/* What to call a row of the customers, and a flow. */
const char *pen_customer_name(const char *customer);
const char *pen_flow_name(const char *customer, const char *identity);

/* A warning if the table has dropped rows, or "". */
const char *pen_table_note(struct arena *arena, const struct table *table);

#endif
