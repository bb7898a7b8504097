/* The settings are gathered as a JSON tree, which is then printed as it is or as a file. */
#include "cli/context.h"
#include "cli/output.h"
#include "cli/setup/config_text.h"
#include "config/value.h"

#include <stdlib.h>

struct listing {
    struct cli *cli;
    const struct config *config;
    bool expand;
};

static json_t *scalar_of(const struct listing *listing, const struct setting *setting,
                         const char *text)
{
    if (setting->type == TYPE_BOOL)
        return json_boolean(strcmp(text, "true") == 0);
    if (setting->type == TYPE_DNS_TYPE || setting->type == TYPE_COUNT)
        return json_integer(strtol(text, NULL, 10));
    return listing->cli->json ? json_text(text) : json_string_nocheck(text);
}

static json_t *value_of(const struct listing *listing, const struct setting *setting,
                        const void *record)
{
    struct strings texts = {0};
    value_show(&listing->cli->arena, setting, record, &texts);
    if (!setting->many)
        return texts.count ? scalar_of(listing, setting, texts.items[0]) : json_null();
    json_t *array = json_array();
    for (size_t i = 0; i < texts.count; i++)
        json_array_append_new(array, scalar_of(listing, setting, texts.items[i]));
    return array;
}

static json_t *group_of(const struct listing *listing, enum section section, const void *record)
{
    json_t *group = json_object();
    for (const struct setting *each = NULL; (each = setting_next(section, each));)
        json_object_set_new(group, each->name, value_of(listing, each, record));
    return group;
}

static bool is_from_table(const struct config *config, const struct customer *customer)
{
    const char *table = config->customers_file;
    return table && span_starts(span_of(customer->origin), table) &&
           customer->origin[strlen(table)] == ':';
}

static json_t *records_of(const struct listing *listing, enum section section)
{
    const struct config *config = listing->config;
    json_t *list = json_array();
    for (size_t i = 0; section == SECTION_KEY && i < config->keys.count; i++)
        json_array_append_new(list, group_of(listing, section, config->keys.items[i]));
    for (size_t i = 0; section == SECTION_RULE && i < config->signing_table.count; i++)
        json_array_append_new(list, group_of(listing, section, config->signing_table.items[i]));
    for (size_t i = 0; section == SECTION_CUSTOMER && i < config->customers.count; i++)
        if (listing->expand || !is_from_table(config, config->customers.items[i]))
            json_array_append_new(list, group_of(listing, section, config->customers.items[i]));
    for (size_t i = 0; section == SECTION_POLICY && i < config->policies.count; i++)
        json_array_append_new(list, group_of(listing, section, config->policies.items[i]));
    return list;
}

static bool is_absent(const struct config *config, const struct setting *setting)
{
    return setting->optional && !*(const bool *)((const char *)config + setting->offset);
}

static json_t *tree_of(const struct listing *listing)
{
    json_t *tree = json_object();
    for (const struct setting *each = NULL; (each = setting_next(SECTION_TOP, each));)
        json_object_set_new(tree, each->name,
                            is_absent(listing->config, each) ? json_null()
                            : each->type == TYPE_RECORDS     ? records_of(listing, each->inner)
                            : each->type == TYPE_GROUP
                                ? group_of(listing, each->inner, listing->config)
                                : value_of(listing, each, listing->config));
    /* Left in, they would bring the same customers and keys a second time. */
    if (listing->expand) {
        json_object_set_new(tree, "customers_file", json_null());
        json_object_set_new(tree, "key_directory", json_null());
    }
    return tree;
}

static void print_scalar(struct cli *cli, json_t *value)
{
    if (json_is_string(value))
        fputs(config_quote(&cli->arena, json_string_value(value)), stdout);
    else
        json_dumpf(value, stdout, JSON_ENCODE_ANY);
}

static void print_assignment(struct cli *cli, const char *name, json_t *value)
{
    printf("%s = ", name);
    if (!json_is_array(value))
        print_scalar(cli, value);
    else
        putchar('[');
    for (size_t i = 0; i < json_array_size(value); i++) {
        fputs(i ? ", " : " ", stdout);
        print_scalar(cli, json_array_get(value, i));
    }
    fputs(json_is_array(value) ? " ];" : ";", stdout);
}

/* On one line, without what is unset or empty. No list in a group has a default. */
static void print_group(struct cli *cli, json_t *group)
{
    const char *name;
    json_t *value;
    putchar('{');
    json_object_foreach(group, name, value)
    {
        if (json_is_null(value) || (json_is_array(value) && !json_array_size(value)))
            continue;
        putchar(' ');
        print_assignment(cli, name, value);
    }
    fputs(" }", stdout);
}

static void print_setting(struct cli *cli, const char *name, json_t *value)
{
    const struct setting *setting = setting_find(SECTION_TOP, name);
    if (json_is_null(value)) {
        printf("# %s is not set", name);
    } else if (json_is_object(value)) {
        printf("%s = ", name);
        print_group(cli, value);
        putchar(';');
    } else if (setting && setting->type == TYPE_RECORDS) {
        printf("%s = (", name);
        for (size_t i = 0; i < json_array_size(value); i++) {
            fputs(i ? ",\n    " : "\n    ", stdout);
            print_group(cli, json_array_get(value, i));
        }
        fputs(json_array_size(value) ? "\n);" : " );", stdout);
    } else {
        print_assignment(cli, name, value);
    }
    putchar('\n');
}

/* A new tree with only the named settings; NULL after a usage error. */
static json_t *select_named(struct cli *cli, json_t *tree)
{
    json_t *selected = json_object();
    for (size_t i = 0; i < cli->args.count; i++) {
        const char *name = cli->args.items[i];
        if (json_object_set(selected, name, json_object_get(tree, name)) == 0)
            continue;
        const struct setting *meant = setting_suggest(SECTION_TOP, name);
        if (meant)
            cli_fail(cli, EX_USAGE, "unknown setting %s; did you mean %s?", name,
                     meant->section == SECTION_TOP ? meant->name : section_name(meant->section));
        else
            cli_fail(cli, EX_USAGE, "unknown setting %s; see relayflow.conf(5)", name);
        json_decref(selected);
        return NULL;
    }
    return selected;
}

static int run(struct cli *cli)
{
    bool expand = cli_flag(cli, "expand");
    bool keys = expand && (!cli->args.count || strings_contain(&cli->args, "keys"));
    const struct listing listing = {
        cli, cli_config(cli, CONFIG_CUSTOMERS | (keys ? CONFIG_KEYS : 0)), expand};
    if (!listing.config)
        return EX_CONFIG;
    json_t *whole = tree_of(&listing);
    json_t *tree = cli->args.count ? select_named(cli, whole) : json_incref(whole);
    json_decref(whole);
    if (!tree)
        return cli->args.count ? EX_USAGE : cli_fail(cli, EX_OSERR, "out of memory");
    if (cli->json && !cli->arena.failed)
        return cli_print_json(cli, tree, EXIT_YES);

    const char *name;
    json_t *value;
    json_object_foreach(tree, name, value) print_setting(cli, name, value);
    json_decref(tree);
    return cli->arena.failed ? cli_fail(cli, EX_OSERR, "out of memory") : EXIT_YES;
}

const struct command command_config = {
    .name = "config",
    .summary = "print the effective settings",
    .arguments = "[SETTING...]",
    .max_args = CLI_ANY,
    .description =
        "Prints every setting, or those named, with defaults filled in and paths absolute.\n"
        "The secret and the keys are never shown, and a Redis password reads HIDDEN. But for\n"
        "that password, the output is a configuration with the same effect.",
    .example = "relayflow config\nrelayflow config customers --expand",
    .options =
        (const struct cli_option[]){
            {"expand", NULL, "list what customers_file and key_directory hold, in their place"},
            {0}},
    .run = run,
};
