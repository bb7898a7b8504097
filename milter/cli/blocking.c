#include "cli/blocking.h"

#include "cli/context.h"
#include "mail/domain.h"
#include "policy/block_file.h"
#include "policy/target.h"
#include "policy/typed_name.h"

/* An operator can wait longer than a message can. */
enum {
    PATIENCE_MS = 3000
};

int blocking_start(struct cli *cli)
{
    return cli_config(cli, CONFIG_CUSTOMERS) ? EX_OK : EX_CONFIG;
}

static const char *clean(struct cli *cli, const char *kind, const char *text, struct error *error)
{
    struct buf name = {0};
    bool good = typed_name_clean(&name, span_of(kind), span_of(text), error);
    const char *copy = arena_take(&cli->arena, &name);
    return good ? copy : NULL;
}

/* A login can hold any character, so what cannot be cleaned is taken as it is. */
static const char *option_name(struct cli *cli, const char *kind)
{
    struct error error;
    const char *text = cli_value(cli, kind);
    const char *name = text && text[0] ? clean(cli, kind, text, &error) : text;
    if (text && !name && (strcmp(kind, "login") == 0 || strcmp(kind, "user") == 0))
        cli_fail(cli, EX_OK, "warning: %s; it is taken letter for letter", error.text);
    return name ? name : text;
}

static struct target_parts named_parts(struct cli *cli)
{
    return (struct target_parts){.signer = option_name(cli, "signer"),
                                 .rfid = option_name(cli, "rfid"),
                                 .customer = option_name(cli, "customer"),
                                 .login = option_name(cli, "login"),
                                 .user = option_name(cli, "user")};
}

static size_t count_values(const struct cli *cli)
{
    return cli_values(cli, "signer")->count + cli_values(cli, "rfid")->count +
           cli_values(cli, "customer")->count + cli_values(cli, "login")->count +
           cli_values(cli, "user")->count;
}

bool blocking_has_target(const struct cli *cli)
{
    return cli->args.count + count_values(cli) > 0;
}

/* The kind of a bare name, or NULL where a guess could stop the wrong mail. */
static const char *kind_of(struct cli *cli, const char *name)
{
    const struct customers *customers = &cli->config->customers;
    const char *login = login_normalize(&cli->arena, name, NULL);
    if (strchr(name, '@') || (login && customer_of_login(customers, login)))
        return "login";
    if (customer_of_user(customers, &(struct unix_user){name, name}))
        return "user";
    if (strchr(name, '/'))
        return "signer";
    if (target_is_our_identifier(name))
        return "rfid";
    const char *domain = domain_normalize(&cli->arena, span_of(name), NULL);
    return domain && customer_of_domain(customers, domain) ? "customer" : NULL;
}

int blocking_target(struct cli *cli, const char **target)
{
    struct target_parts parts = named_parts(cli);
    size_t names = count_values(cli) - (parts.signer && parts.rfid) + cli->args.count;
    if (names != 1)
        return cli_fail(cli, EX_USAGE,
                        "name one flow: a login, an identifier, SIGNER/IDENTIFIER, "
                        "--user USER, --customer DOMAIN or --signer DOMAIN");
    struct error error;
    if (cli->args.count == 0) {
        *target = target_build(&cli->arena, &parts, &error);
    } else {
        const char *name = clean(cli, "", cli->args.items[0], &error);
        const char *kind = name ? kind_of(cli, name) : NULL;
        if (!kind)
            return cli_fail(cli, EX_USAGE,
                            "say what \"%s\" is, with --signer, --customer, --login or --user",
                            cli->args.items[0]);
        *target = target_read(&cli->arena, span_of(kind), name, &error);
    }
    return *target ? EX_OK : cli_fail(cli, EX_USAGE, "%s", error.text);
}

bool blocking_uses_redis(const struct cli *cli)
{
    return cli->config->limiter.redis && !cli_flag(cli, "local");
}

int blocking_change_file(struct cli *cli, const char *target, const struct block *block,
                         bool *found)
{
    struct error error;
    if (block_file_change(cli->config->limiter.block_file, target, block, found, &error))
        return EX_OK;
    return cli_fail(cli, EX_CANTCREAT, "%s", error.text);
}

int blocking_read_file(struct cli *cli, struct blocks *blocks)
{
    struct error skipped, error;
    if (!block_file_read(cli->config->limiter.block_file, blocks, &skipped, &error))
        return cli_fail(cli, EX_NOINPUT, "%s", error.text);
    return skipped.text[0] ? cli_fail(cli, EX_OK, "warning: %s", skipped.text) : EX_OK;
}

static redisContext *open_redis(const struct cli *cli, struct redis_url *url, struct error *error)
{
    if (!redis_url_parse(cli->config->limiter.redis, url, error))
        return NULL;
    if (url->timeout_ms < PATIENCE_MS)
        url->timeout_ms = PATIENCE_MS;
    return redis_connect(url, error);
}

static int redis_failed(const struct cli *cli, const struct redis_url *url,
                        const struct error *error)
{
    return cli_fail(cli, EX_TEMPFAIL,
                    "redis at %s: %s; try again, or add --local to use only this machine's block "
                    "file",
                    url->name, error->text);
}

int blocking_change_redis(struct cli *cli, const char *target, const struct block *block,
                          bool *found)
{
    struct redis_url url;
    struct error error;
    redisContext *redis = open_redis(cli, &url, &error);
    bool done = redis && block_redis_change(redis, target, block, found, &error);
    redisFree(redis);
    return done ? EX_OK : redis_failed(cli, &url, &error);
}

int blocking_read_redis(struct cli *cli, struct blocks *blocks)
{
    struct redis_url url;
    struct error error;
    struct blocks_stamp stamp;
    redisContext *redis = open_redis(cli, &url, &error);
    bool done = redis && block_redis_read(redis, blocks, &stamp, &error);
    redisFree(redis);
    return done ? EX_OK : redis_failed(cli, &url, &error);
}
