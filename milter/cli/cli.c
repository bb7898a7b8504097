#include "cli/cli.h"

#include "util/base64.h"
#include "util/text.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

/* The words of the command line that are not read yet. */
struct words {
    char **next;
    bool options_ended;
    bool help;
};

static const struct cli_option *find_option(const struct command *command, struct span name)
{
    for (const struct cli_option *option = command->options; option && option->name; option++)
        if (span_is(name, option->name))
            return option;
    return NULL;
}

const struct strings *cli_values(const struct cli *cli, const char *option)
{
    static const struct strings none;
    const struct cli_option *found = find_option(cli->command, span_of(option));
    return found ? &cli->values[found - cli->command->options] : &none;
}

const char *cli_value(const struct cli *cli, const char *option)
{
    const struct strings *values = cli_values(cli, option);
    return values->count ? values->items[values->count - 1] : NULL;
}

bool cli_flag(const struct cli *cli, const char *option)
{
    return cli_values(cli, option)->count > 0;
}

int cli_fail(const struct cli *cli, int code, const char *format, ...)
{
    struct buf text = {0};
    struct buf line = {0};
    va_list args;
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    text_add_printable(&line, buf_span(&text), "");
    fflush(stdout);
    fprintf(stderr, "relayflow: %s\n", text.failed || line.failed ? "out of memory" : line.data);
    if (code == EX_USAGE)
        fprintf(stderr, "Try 'relayflow %s%s--help'.\n", cli->name, cli->name[0] ? " " : "");
    buf_free(&text);
    buf_free(&line);
    return code;
}

/* One token in 64 starts with a dash. It must not be taken for an option. */
static bool is_option(const char *word)
{
    enum {
        TOKEN_LENGTH = 16
    };
    size_t len = 0;
    while (base64url_is_char(word[len]))
        len++;
    bool token = len >= TOKEN_LENGTH && word[len] != '=' &&
                 (word[1] != '-' || strspn(word, "-abcdefghijklmnopqrstuvwxyz") < len);
    return word[0] == '-' && word[1] && !token;
}

static int unknown_option(const struct cli *cli, const char *word, struct span name)
{
    char typed[64];
    snprintf(typed, sizeof typed, "%.*s", SPAN_ARG(name));
    for (const struct cli_option *option = cli->command->options; option && option->name; option++)
        if (text_distance(typed, option->name) <= 2)
            return cli_fail(cli, EX_USAGE, "unknown option %s; did you mean --%s?", word,
                            option->name);
    return cli_fail(cli, EX_USAGE, "unknown option %s", word);
}

static int read_long_option(struct cli *cli, struct words *words, const char *word)
{
    static const struct cli_option config_option = {"config", "FILE", NULL};
    struct span attached = span_of(word + 2);
    struct span name;
    bool has_value = span_cut(&attached, '=', &name);
    const struct cli_option *option =
        span_is(name, "config") ? &config_option : find_option(cli->command, name);
    if (!option)
        return unknown_option(cli, word, name);
    if (!option->value && has_value)
        return cli_fail(cli, EX_USAGE, "--%s takes no value", option->name);
    if (option->value && !has_value && !*words->next)
        return cli_fail(cli, EX_USAGE, "%s needs a value: %s", word, option->value);

    const char *value = !option->value ? "" : has_value ? attached.p : *words->next++;
    if (option == &config_option) {
        cli->config_path = value;
        return EX_OK;
    }
    struct strings *values = &cli->values[option - cli->command->options];
    strings_add(values, &cli->arena, value);
    if (option->value && strstr(option->value, "..."))
        while (*words->next && !is_option(*words->next))
            strings_add(values, &cli->arena, *words->next++);
    return EX_OK;
}

static int enter_subcommand(struct cli *cli, const char *word)
{
    const struct command *near = NULL;
    for (const struct command *const *each = cli->command->subcommands; *each; each++) {
        if (text_distance(word, (*each)->name) <= 2 && !near)
            near = *each;
        if (strcmp(word, (*each)->name) != 0)
            continue;
        size_t options = 0;
        while ((*each)->options && (*each)->options[options].name)
            options++;
        cli->values = arena_array(&cli->arena, options, sizeof *cli->values);
        char *name = arena_printf(&cli->arena, "%s%s%s", cli->name, cli->name[0] ? " " : "", word);
        if (!cli->values || !name)
            return cli_fail(cli, EX_OSERR, "out of memory");
        cli->name = name;
        cli->command = *each;
        return EX_OK;
    }
    if (near)
        return cli_fail(cli, EX_USAGE, "unknown command %s; did you mean %s?", word, near->name);
    return cli_fail(cli, EX_USAGE, "unknown command %s", word);
}

static int read_option(struct cli *cli, struct words *words, const char *word)
{
    if (strcmp(word, "--") == 0)
        words->options_ended = true;
    else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
        words->help = true;
    else if (strcmp(word, "--json") == 0)
        cli->json = true;
    else if (strcmp(word, "-c") == 0)
        return read_long_option(cli, words, "--config");
    else if (word[1] == '-')
        return read_long_option(cli, words, word);
    else
        return unknown_option(cli, word, span_of(word + 1));
    return EX_OK;
}

static int read_word(struct cli *cli, struct words *words)
{
    const char *word = *words->next++;
    if (!words->options_ended && is_option(word))
        return read_option(cli, words, word);
    if (cli->command->subcommands && strcmp(word, "help") == 0)
        words->help = true;
    else if (cli->command->subcommands)
        return enter_subcommand(cli, word);
    else
        strings_add(&cli->args, &cli->arena, word);
    return EX_OK;
}

static void print_option(FILE *out, const char *dashes, const struct cli_option *option)
{
    char left[64];
    snprintf(left, sizeof left, "%s%s %s", dashes, option->name,
             option->value ? option->value : "");
    fprintf(out, "  %-22s %s\n", left, option->help);
}

static void print_help(FILE *out, const struct cli *cli)
{
    static const struct cli_option config = {"config", "FILE", "default: " CONFIG_DEFAULT_PATH};
    static const struct cli_option json = {"json", NULL, "print results as JSON"};
    const struct command *command = cli->command;
    const char *arguments = command->subcommands ? "COMMAND" : command->arguments;

    fprintf(out, "Usage: relayflow [-c FILE] %s%s%s%s[OPTIONS]\n\n%s\n", cli->name,
            cli->name[0] ? " " : "", arguments ? arguments : "", arguments ? " " : "",
            command->description ? command->description : command->summary);
    if (command->subcommands) {
        fputs("\nCommands:\n", out);
        for (const struct command *const *each = command->subcommands; *each; each++)
            fprintf(out, "  %-16s %s\n", (*each)->name, (*each)->summary);
    }
    fputs("\nOptions:\n", out);
    for (const struct cli_option *option = command->options; option && option->name; option++)
        print_option(out, "--", option);
    print_option(out, "-c, --", &config);
    print_option(out, "--", &json);

    struct span rest = span_of(command->example);
    struct span line;
    fputs(rest.len ? "\nExample:\n" : "", out);
    while (rest.len) {
        span_cut(&rest, '\n', &line);
        fprintf(out, "  %.*s\n", SPAN_ARG(line));
    }
}

static int run(struct cli *cli, char **argv)
{
    struct words words = {.next = argv + 1};
    while (*words.next) {
        int code = read_word(cli, &words);
        if (code != EX_OK)
            return code;
    }
    const struct command *command = cli->command;
    if (words.help || !command->run) {
        print_help(words.help ? stdout : stderr, cli);
        return words.help ? EX_OK : EX_USAGE;
    }
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    if (cli->args.count < command->min_args)
        return cli_fail(cli, EX_USAGE, "%s needs %s", cli->name, command->arguments);
    if (cli->args.count > command->max_args)
        return cli_fail(cli, EX_USAGE, "unexpected argument %s",
                        cli->args.items[command->max_args]);

    if (!cli->config_path)
        cli->config_path = getenv("RELAYFLOW_CONFIG");
    cli->config_named = cli->config_path != NULL;
    if (!cli->config_named)
        cli->config_path = CONFIG_DEFAULT_PATH;
    return command->run(cli);
}

int cli_main(const struct command *const *commands, int argc, char **argv)
{
    const struct command root = {
        .description = "The operator's tool for relayflowd, the milter that names mail flows.",
        .example = "relayflow init --domain relay.example\nrelayflow whois --help",
        .subcommands = commands,
    };
    struct cli cli = {.name = "", .command = &root};
    if (argc < 1)
        return EX_USAGE;
    if (argc == 2 && strcmp(argv[1], "--version") == 0)
        return puts("relayflow " PACKAGE_VERSION) < 0 ? EX_IOERR : EX_OK;

    /* A peer that hangs up is an error to report, not a reason to die. */
    signal(SIGPIPE, SIG_IGN);
    int code = run(&cli, argv);
    if (ferror(stdout))
        putchar('\n'); /* errno has long forgotten the cause, so let it happen again */
    int number = fflush(stdout) != 0 ? errno : ferror(stdout) ? EIO : 0;
    if (number && number != EPIPE)
        code = cli_fail(&cli, EX_IOERR, "cannot write the output: %s", strerror(number));
    if (code != EX_OK && cli.command->failure_code)
        code = cli.command->failure_code;
    dns_resolver_release(cli.resolver);
    config_release(cli.config);
    arena_free(&cli.arena);
    return code;
}
