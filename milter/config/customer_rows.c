#include "config/customer_rows.h"

/* By address, because an entry in the configuration may have the domain of one in the table. */
static const struct row_value *find(struct customer_rows *rows, const struct customer *customer,
                                    struct span what, const char *item)
{
    buf_truncate(&rows->key, 0);
    buf_addf(&rows->key, "%p %.*s %s", (const void *)customer, SPAN_ARG(what), item);
    return rows->key.failed ? NULL : map_get(&rows->values, buf_span(&rows->key));
}

const struct row_value *customer_rows_find(struct customer_rows *rows,
                                           const struct customer *customer,
                                           const struct setting *setting, const char *text)
{
    struct span what = span_of(setting->name);
    if (setting->many && what.p[what.len - 1] == 's')
        what.len--;
    return find(rows, customer, what, setting->many ? text : "");
}

static bool add(struct customer_rows *rows, const struct customer *customer,
                const struct setting *setting, struct row_value value)
{
    if (customer_rows_find(rows, customer, setting, value.text))
        return true;
    struct row_value *copy = arena_alloc(&rows->arena, sizeof *copy);
    value.text = arena_strdup(&rows->arena, value.text);
    const char *key = arena_copy(&rows->arena, buf_span(&rows->key));
    if (!copy || !value.text || !key || rows->key.failed)
        return false;
    *copy = value;
    return map_put(&rows->values, span_of(key), copy);
}

static const char *newest_item(const struct customer *customer, const struct setting *setting,
                               char text[IP_NETWORK_TEXT_SIZE])
{
    const void *list = (const char *)customer + setting->offset;
    const struct networks *networks = list;
    const struct strings *strings = list;
    if (setting->type == TYPE_NETWORK)
        return ip_network_format(&networks->items[networks->count - 1], text);
    return strings->items[strings->count - 1];
}

/* A problem names an item as the customer holds it, which need not be how the row spelled it. */
bool customer_rows_note(struct customer_rows *rows, const struct customer *customer,
                        const struct setting *setting, struct row_value value)
{
    char text[IP_NETWORK_TEXT_SIZE];
    struct row_value held = value;
    if (setting->many)
        held.text = newest_item(customer, setting, text);
    return add(rows, customer, setting, value) &&
           (strcmp(held.text, value.text) == 0 || add(rows, customer, setting, held));
}

const char *customer_rows_origin(struct customer_rows *rows, const struct customer *customer,
                                 const char *what, const char *item)
{
    const struct row_value *value = find(rows, customer, span_of(what), item);
    const char *origin =
        value ? arena_printf(&rows->arena, "%s:%zu", rows->path, value->line) : NULL;
    return origin ? origin : customer->origin;
}

void customer_rows_free(struct customer_rows *rows)
{
    map_free(&rows->values);
    arena_free(&rows->arena);
    buf_free(&rows->key);
}
