#include "engine/recipients.h"

#include "mail/smtp_path.h"

static const struct customer *customer_of_path(struct arena *arena,
                                               const struct customers *customers, const char *path,
                                               const char *host)
{
    struct address recipient;
    if (!smtp_path_split(arena, smtp_path_bare(path), &recipient))
        return NULL;
    /* The MTA takes a bare name, or one at an address literal, for one at its own host. */
    if (!recipient.domain)
        recipient.domain = host;
    return recipient.domain ? customer_of_forward(customers, &recipient) : NULL;
}

const struct customer *recipient_customer(struct arena *arena, const struct customers *customers,
                                          const struct envelope *envelope, const char *path,
                                          const char *resolved)
{
    if (envelope->login || !customers->by_forward.count)
        return NULL;
    const struct customer *customer = customer_of_path(arena, customers, path, envelope->mta_name);
    if (!customer && resolved && strchr(resolved, '@'))
        customer = customer_of_path(arena, customers, resolved, envelope->mta_name);
    return customer;
}

static struct forwarded *find(const struct recipients *recipients, const struct customer *customer)
{
    return customer ? map_get(&recipients->by_customer, span_of(customer->domain)) : NULL;
}

void recipients_add(struct recipients *recipients, struct arena *arena,
                    const struct customer *customer)
{
    struct forwarded *entry = find(recipients, customer);
    recipients->count++;
    if (entry) {
        entry->count++;
    } else if (customer) {
        entry = arena_alloc(arena, sizeof *entry);
        if (entry && map_put(&recipients->by_customer, span_of(customer->domain), entry))
            *entry = (struct forwarded){customer, 1};
        else
            arena->failed = true;
    }
}

size_t recipients_of(const struct recipients *recipients, const struct customer *customer)
{
    const struct forwarded *entry = find(recipients, customer);
    return entry ? entry->count : 0;
}

void recipients_free(struct recipients *recipients)
{
    map_free(&recipients->by_customer);
}
