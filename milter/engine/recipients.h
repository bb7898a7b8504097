/* Whose forwards the recipients match. They are not kept, so memory does not grow with them. */
#ifndef ENGINE_RECIPIENTS_H
#define ENGINE_RECIPIENTS_H

#include "engine/envelope.h"
#include "flow/customer.h"

struct forwarded {
    const struct customer *customer;
    size_t count;
};

/* Start from {0}. */
struct recipients {
    size_t count;
    struct map by_customer; /* of struct forwarded */
};

/* The customer that forwards mail for the path, or for what the MTA resolved it to; or NULL. */
const struct customer *recipient_customer(struct arena *arena, const struct customers *customers,
                                          const struct envelope *envelope, const char *path,
                                          const char *resolved);

/* `customer` may be NULL, in both. */
void recipients_add(struct recipients *recipients, struct arena *arena,
                    const struct customer *customer);
size_t recipients_of(const struct recipients *recipients, const struct customer *customer);

void recipients_free(struct recipients *recipients);

#endif
