/* What `block` and `unblock` share. Each call prints its own error and returns an exit code. */
#ifndef CLI_BLOCKING_H
#define CLI_BLOCKING_H

#include "cli/cli.h"
#include "policy/block_redis.h"

/* clang-format off */
#define BLOCKING_OPTIONS \
    {"login", "LOGIN", "one login of ours"}, \
    {"user", "USER", "one Unix user's sendmail(1), by name or number"}, \
    {"customer", "DOMAIN", "every flow of one customer of ours"}, \
    {"signer", "DOMAIN", "mail that this domain signed or sealed"}, \
    {"rfid", "ID", "an identifier or a domain token: the signer's, else ours"}, \
    {"local", NULL, "use only this machine's block file, even with Redis"}
/* clang-format on */

/* Reads the configuration into cli->config. */
int blocking_start(struct cli *cli);

/* Whether the command line names a flow at all. */
bool blocking_has_target(const struct cli *cli);

/* The target that the argument or the options name. */
int blocking_target(struct cli *cli, const char **target);

bool blocking_uses_redis(const struct cli *cli);

/* As block_file_change and block_redis_change. */
int blocking_change_file(struct cli *cli, const char *target, const struct block *block,
                         bool *found);
int blocking_change_redis(struct cli *cli, const char *target, const struct block *block,
                          bool *found);

int blocking_read_file(struct cli *cli, struct blocks *blocks);
int blocking_read_redis(struct cli *cli, struct blocks *blocks);

#endif
