/* The values that the customer table has given, each with its first row: a join repeats them, and a
 * problem must name the row. Start from {0}. */
#ifndef CONFIG_CUSTOMER_ROWS_H
#define CONFIG_CUSTOMER_ROWS_H

#include "config/settings.h"

struct row_value {
    const char *text;
    size_t line;
};

struct customer_rows {
    const char *path;
    struct map values;
    struct arena arena;
    struct buf key; /* of the latest search */
};

/* For a list, the item with this text; for another setting, its value. NULL if no row gave one. */
const struct row_value *customer_rows_find(struct customer_rows *rows,
                                           const struct customer *customer,
                                           const struct setting *setting, const char *text);

/* The customer has just been given this value. False when memory runs out. */
bool customer_rows_note(struct customer_rows *rows, const struct customer *customer,
                        const struct setting *setting, struct row_value value);

/* "FILE:LINE" of the value's row, else the customer's own origin. `what` is the setting's name in
 * the singular; `item` is an item of a list as the customer holds it, or "". */
const char *customer_rows_origin(struct customer_rows *rows, const struct customer *customer,
                                 const char *what, const char *item);

void customer_rows_free(struct customer_rows *rows);

#endif
