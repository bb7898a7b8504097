#include "config/customer_table.h"
#include "util/text.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct problems problems = {0};
    struct reader reader = {config_defaults(), &problems, CONFIG_CUSTOMERS, "/", {0}};
    const struct customers *customers = &reader.config->customers;
    struct buf text = {0};
    struct error error;
    buf_add(&text, data, size);
    if (text_decode(&text, &error))
        customer_table_parse(&reader, "table", buf_span(&text));
    for (size_t i = 0; !problems.errors && i < customers->count; i++)
        if (customer_of_domain(customers, customers->items[i]->domain) != customers->items[i])
            abort();
    buf_free(&text);
    customer_rows_free(&reader.rows);
    problems_free(&problems);
    config_release(reader.config);
    return 0;
}
