#include "config/config.h"

#include "config/consistency.h"
#include "config/customer_table.h"
#include "config/key_directory.h"
#include "config/syntax.h"
#include "util/file.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

static struct config *config_new(void)
{
    struct config *config = calloc(1, sizeof *config);
    if (config)
        atomic_init(&config->references, 1);
    return config;
}

/* Links are left as they are: a relative path starts where the operator sees the file. */
static const char *absolute(struct arena *arena, const char *path)
{
    char here[PATH_MAX];
    while (strncmp(path, "./", 2) == 0)
        path += 2;
    if (path[0] == '/' || !getcwd(here, sizeof here))
        return arena_strdup(arena, path);
    return arena_printf(arena, "%s/%s", strcmp(here, "/") == 0 ? "" : here, path);
}

static void load_secrets(struct reader *reader)
{
    struct config *config = reader->config;
    const struct strings *retired = &config->retired_secret_files;
    config->secrets = arena_array(&config->arena, 1 + retired->count, sizeof(struct secret *));
    for (size_t i = 0; config->secrets && i <= retired->count; i++) {
        const char *path = i ? retired->items[i - 1] : config->secret_file;
        struct error error;
        config->secrets[config->secret_count] = path ? secret_load(path, &error) : NULL;
        if (config->secrets[config->secret_count])
            config->secret_count++;
        else if (path)
            problems_error(reader->problems, "%s: %s: %s", config->path,
                           i ? "retired_secret_files" : "secret_file", error.text);
    }
}

static void derive(struct config *config)
{
    for (size_t i = 0; i < config->internal_hosts.count; i++)
        if (!network_index_put(&config->internal_index, &config->internal_hosts.items[i], config))
            config->arena.failed = true;
    if (config->feedback_id)
        strings_add_new(&config->sign.oversign, &config->arena, "feedback-id");
}

struct config *config_load(const char *path, unsigned parts, struct problems *problems)
{
    return config_load_with_table(path, parts, NULL, (struct span){0}, problems);
}

struct config *config_load_with_table(const char *path, unsigned parts, const char *name,
                                      struct span table, struct problems *problems)
{
    struct config *config = config_new();
    struct reader reader = {.config = config, .problems = problems, .parts = parts};
    if (config)
        config->path = absolute(&config->arena, path);
    if (config && config->path)
        reader.directory = arena_copy(&config->arena, file_directory(config->path));

    bool readable = reader.directory && syntax_read(&reader, config->path);
    if (readable) {
        if (name)
            customer_table_parse(&reader, name, table);
        else if (config->customers_file && (parts & CONFIG_CUSTOMERS))
            customer_table_read(&reader, config->customers_file);
        if (config->key_directory && (parts & (CONFIG_KEYS | CONFIG_KEY_NAMES)))
            key_directory_read(&reader, config->key_directory);
        if (parts & CONFIG_SECRETS)
            load_secrets(&reader);
        derive(config);
        consistency_check(&reader);
    }
    customer_rows_free(&reader.rows);
    if (config && config->arena.failed)
        readable = false;
    if (!config || config->arena.failed)
        problems_error(problems, "%s: out of memory", path);
    if (readable)
        return config;
    config_release(config);
    return NULL;
}

struct config *config_defaults(void)
{
    struct reader reader = {.config = config_new(), .directory = SYSCONFDIR "/relayflow"};
    if (!reader.config)
        return NULL;
    reader.config->path = CONFIG_DEFAULT_PATH;
    syntax_fill_defaults(&reader, SECTION_TOP, reader.config);
    derive(reader.config);
    if (!reader.config->arena.failed)
        return reader.config;
    config_release(reader.config);
    return NULL;
}

struct config *config_hold(struct config *config)
{
    atomic_fetch_add(&config->references, 1);
    return config;
}

void config_release(struct config *config)
{
    if (!config || atomic_fetch_sub(&config->references, 1) != 1)
        return;
    for (size_t i = 0; i < config->secret_count; i++)
        secret_free(config->secrets[i]);
    keyring_free(&config->keys);
    map_free(&config->key_states);
    customers_free(&config->customers);
    policies_free(&config->policies);
    network_index_free(&config->internal_index);
    arena_free(&config->arena);
    free(config);
}
