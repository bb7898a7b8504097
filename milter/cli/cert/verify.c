#include "cli/cert/commands.h"

#include "cli/cert/input.h"
#include "cli/context.h"
#include "cli/output.h"
#include "pki/cert_verify.h"

#include <stdio.h>

static int read_files(struct cli *cli, const char *option, STACK_OF(X509) * *certs)
{
    const struct strings *paths = cli_values(cli, option);
    int code = EX_OK;
    for (size_t i = 0; i < paths->count && code == EX_OK; i++)
        code = cert_input_read(cli, paths->items[i], certs, NULL);
    return code;
}

static int answer(struct cli *cli, const struct cert_question *question)
{
    struct cert_verdict verdict;
    if (!cert_verify(&cli->arena, question, &verdict))
        return cli_fail(cli, EX_OSERR, "out of memory");
    bool valid = verdict.problems.count == 0;
    int code = valid ? EXIT_YES : EXIT_NO;
    if (cli->json)
        return cli_print_json(
            cli,
            json_pack("{sb so so so so}", "valid", valid, "problems", json_texts(&verdict.problems),
                      "warnings", json_texts(&verdict.warnings), "addresses",
                      json_texts(&verdict.addresses), "chain", json_texts(&verdict.chain)),
            code);
    printf("%s: %s\n", cli_printable(cli, cli->args.items[0]), valid ? "valid" : "not valid");
    cli_print_each(cli, "  problem:  ", &verdict.problems);
    cli_print_each(cli, "  warning:  ", &verdict.warnings);
    cli_print_each(cli, "  address:  ", &verdict.addresses);
    cli_print_each(cli, "  chain:    ", &verdict.chain);
    return code;
}

static int run(struct cli *cli)
{
    struct cert_question question = {0};
    struct mailbox address;
    struct error error;
    const char *email = cli_value(cli, "email");
    if (!cli_flag(cli, "ca"))
        return cli_fail(cli, EX_USAGE, "name the root certificates to trust with --ca FILE");
    if (cli_values(cli, "email")->count > 1)
        return cli_fail(cli, EX_USAGE, "--email takes one address; run once for each");
    if (email && !mailbox_from_address(&cli->arena, email, &address, &error))
        return cli_fail(cli, EX_USAGE, "%s", error.text);
    if (!cli_time(cli, &question.at))
        return EX_USAGE;
    question.address = email ? &address : NULL;

    int code = cert_input_read(cli, cli->args.items[0], &question.untrusted, &question.cert);
    if (code == EX_OK)
        code = read_files(cli, "untrusted", &question.untrusted);
    if (code == EX_OK)
        code = read_files(cli, "ca", &question.trusted);
    if (code == EX_OK)
        code = answer(cli, &question);
    cert_file_free(question.untrusted);
    cert_file_free(question.trusted);
    return code;
}

const struct command cert_command_verify = {
    .name = "verify",
    .summary = "check a certificate's path, names and name constraints",
    .arguments = "CERT",
    .min_args = 1,
    .max_args = 1,
    .description = "Validates the path from CERT to a trusted root, with the email name\n"
                   "constraints of RFC 9598. CERT may bring its intermediates, in any order.\n"
                   "Revocation is not checked.\n\n"
                   "Exit 0 if it is valid, 1 if not, 65 or 66 if a file cannot be read.",
    .example = "relayflow cert verify --ca root.pem --email ann@customer.example ann.pem",
    .options =
        (const struct cli_option[]){
            {"ca", "FILE", "the root certificates to trust; required, and may be repeated"},
            {"untrusted", "FILE", "intermediate certificates; may be repeated"},
            {"email", "ADDRESS", "the certificate must be for this address"},
            {"at", "TIME", "judge as of this time, such as 2026-01-31T12:00:00Z"},
            {0},
        },
    .run = run,
};
