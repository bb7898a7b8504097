/* The state of one config_load, for the files of this folder that take part in it. */
#ifndef CONFIG_READER_H
#define CONFIG_READER_H

#include "config/customer_rows.h"

struct reader {
    struct config *config;
    struct problems *problems;
    unsigned parts;
    const char *directory; /* of the configuration file */
    struct customer_rows rows;
};

/* Each takes a filled record from the configuration's arena, with its `origin` set, and reports
 * what is wrong with it. */
void reader_add_customer(struct reader *reader, const struct customer *customer);
void reader_add_key(struct reader *reader, struct keyring_entry *entry);
void reader_add_rule(struct reader *reader, struct signing_rule *rule);
void reader_add_policy(struct reader *reader, struct policy *policy);

#endif
