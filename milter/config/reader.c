#include "config/reader.h"

#include "mail/domain.h"

struct newcomer {
    struct reader *reader;
    const struct customer *customer;
};

static void report_conflict(void *data, const struct customer *earlier, const char *what,
                            const char *name)
{
    const struct newcomer *newcomer = data;
    struct customer_rows *rows = &newcomer->reader->rows;
    problems_error(newcomer->reader->problems,
                   "%s: customer %s claims the %s %s, but so does customer %s at %s; keep one",
                   customer_rows_origin(rows, newcomer->customer, what, name),
                   newcomer->customer->domain, what, name, earlier->domain,
                   customer_rows_origin(rows, earlier, what, name));
}

void reader_add_customer(struct reader *reader, const struct customer *customer)
{
    struct newcomer newcomer = {reader, customer};
    struct config *config = reader->config;
    if (!customers_add(&config->customers, &config->arena, customer, report_conflict, &newcomer))
        config->arena.failed = true;
}

static void add_to_keyring(struct reader *reader, struct keyring_entry *entry)
{
    struct config *config = reader->config;
    struct error error;
    if (!keyring_add(&config->keys, &config->arena, entry)) {
        config->arena.failed = true;
    } else if (reader->parts & CONFIG_KEYS) {
        entry->signer.key = key_load(entry->file, &error);
        bool listed = entry->origin != entry->file;
        if (!entry->signer.key)
            problems_error(reader->problems, "%s%s%s", listed ? entry->origin : "",
                           listed ? ": " : "", error.text);
    }
}

void reader_add_key(struct reader *reader, struct keyring_entry *entry)
{
    struct config *config = reader->config;
    const struct keyring_entry *earlier =
        keyring_find(&config->keys, entry->signer.domain, entry->signer.selector);
    if (earlier) {
        problems_error(
            reader->problems, "%s: %s has the selector %s already, at %s; each key needs its own",
            entry->origin, entry->signer.domain, entry->signer.selector, earlier->origin);
        return;
    }
    if (entry->not_after && entry->not_after <= entry->not_before)
        problems_error(reader->problems, "%s: not_after must be later than not_before",
                       entry->origin);
    if (!domain_parent(entry->signer.domain))
        problems_warning(
            reader->problems,
            "%s: verifiers refuse signatures of %s, which has no dot; use a full domain",
            entry->origin, entry->signer.domain);
    add_to_keyring(reader, entry);
}

void reader_add_rule(struct reader *reader, struct signing_rule *rule)
{
    struct error error;
    if (!signing_table_add(&reader->config->signing_table, &reader->config->arena, rule, &error))
        problems_error(reader->problems, "%s: %s", rule->key.origin, error.text);
    else if (rule->key.file)
        add_to_keyring(reader, &rule->key);
}

void reader_add_policy(struct reader *reader, struct policy *policy)
{
    struct error error;
    if (!policies_add(&reader->config->policies, &reader->config->arena, policy, &error))
        problems_error(reader->problems, "%s: %s", policy->origin, error.text);
}
