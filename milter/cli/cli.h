/* The frame of the operator's tool: how a command is declared, and its command line.
 *
 * cmd_NAME.c defines `const struct command command_NAME`, and commands.def lists it. The frame
 * handles -c, --json and --help, and checks options and the number of arguments. */
#ifndef CLI_CLI_H
#define CLI_CLI_H

#include "config/config.h"

#include <sysexits.h>

enum {
    EXIT_YES = 0,
    EXIT_NO = 1
};

struct cli;

struct cli_option {
    const char *name; /* without its dashes; NULL ends a table */
    const char
        *value; /* "FILE"; NULL for a flag; "FILE..." takes all words up to the next option */
    const char *help;
};

enum {
    CLI_ANY = 1 << 20
};

struct command {
    const char *name;
    const char *summary;   /* one short line */
    const char *arguments; /* for the usage line: "LOGIN..."; or NULL */
    size_t min_args, max_args;
    const char *description; /* wrapped paragraphs, with the meaning of the exit codes */
    const char *example;     /* whole command lines */
    const struct cli_option *options;
    int (*run)(struct cli *cli);              /* returns the exit code */
    const struct command *const *subcommands; /* in place of `run`; ends with NULL */
    int failure_code; /* for a pipe of the MTA: stands for every code but 0, even a usage error */
};

struct cli {
    const char *name; /* "cert verify" */
    const char *config_path;
    bool config_named; /* by -c or RELAYFLOW_CONFIG */
    bool json;
    struct strings args;
    struct arena arena; /* the command's to use; freed after it */

    /* The frame's own. */
    const struct command *command;
    struct strings *values;
    struct config *config;
    struct dns_resolver *resolver;
};

/* Every value that the option was given, the last one or NULL, and whether it was given at all. */
const struct strings *cli_values(const struct cli *cli, const char *option);
const char *cli_value(const struct cli *cli, const char *option);
bool cli_flag(const struct cli *cli, const char *option);

/* Prints "relayflow: ..." on standard error, made printable, and returns `code`. EX_USAGE adds a
 * pointer to --help. */
int cli_fail(const struct cli *cli, int code, const char *format, ...) PRINTF_LIKE(3, 4);

/* cli_fail with EX_USAGE, for a function that fails with false. */
#define cli_misuse(cli, ...) (cli_fail(cli, EX_USAGE, __VA_ARGS__), false)

/* Parses the command line and runs the command. `commands` ends with NULL. */
int cli_main(const struct command *const *commands, int argc, char **argv);

#endif
