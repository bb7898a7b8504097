/* relayflow: the operator's tool. */
#include "cli/cli.h"
#include "sig/openssl_memory.h"

#define COMMAND(name) extern const struct command command_##name;
#include "cli/commands.def"
#undef COMMAND

int main(int argc, char **argv)
{
    static const struct command *const commands[] = {
#define COMMAND(name) &command_##name,
#include "cli/commands.def"
#undef COMMAND
        NULL};
    openssl_memory_init();
    return cli_main(commands, argc, argv);
}
