#include "cli/context.h"
#include "cli/tracing.h"
#include "cli/whois_print.h"
#include "trace/complaint/mention.h"
#include "util/file.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    INPUT_MAX = 256 * 1024 * 1024,
    TYPED_MAX = 4096
};

/* What whois was given. */
struct subject {
    const char *file; /* NULL if it was typed */
    bool ends_in_cr;
};

static bool is_standard_input(const char *word)
{
    return strcmp(word, "-") == 0 || strcmp(word, "/dev/stdin") == 0;
}

static int read_file(struct cli *cli, struct tracing *tracing, const char *path,
                     struct subject *subject)
{
    struct inquiry *inquiry = &tracing->inquiry;
    struct buf text = {0};
    struct error error;
    struct stat status;
    subject->file = is_standard_input(path) ? "standard input" : path;
    bool too_large = stat(path, &status) == 0 && status.st_size > INPUT_MAX;
    if (too_large || !file_read(path, INPUT_MAX, &text, &error)) {
        too_large |= text.len > INPUT_MAX;
        buf_free(&text);
        return too_large
                   ? cli_fail(cli, EX_NOINPUT, "%s is larger than %d MB; is it the right file?",
                              subject->file, INPUT_MAX >> 20)
                   : cli_fail(cli, EX_NOINPUT, "%s", error.text);
    }
    struct span bytes = buf_span(&text), line = span_trim(bytes);
    subject->ends_in_cr = span_contains(line, "\r") && !span_contains(line, "\n");
    unpack_input(&inquiry->input, bytes);
    /* One line is what could have been typed. */
    if (!inquiry->count && !inquiry->ignored.count && !inquiry->input.count &&
        line.len <= TYPED_MAX && !span_contains(line, "\n"))
        mention_read_typed(inquiry, line);
    buf_free(&text);
    return tracing_examine(cli, tracing);
}

static int read_subject(struct cli *cli, struct tracing *tracing, struct subject *subject)
{
    const char *word = cli->args.items[0];
    bool input = is_standard_input(word);
    if (input && strings_contain(cli_values(cli, "log"), "-"))
        return cli_fail(cli, EX_USAGE, "only one of the message and the log can be standard input");
    if (cli->args.count == 1 && (input || access(word, F_OK) == 0 || errno == EACCES))
        return read_file(cli, tracing, word, subject);

    struct buf words = {0};
    strings_join(&words, &cli->args, " ");
    const char *text = arena_take(&cli->arena, &words);
    if (!text || mention_read_typed(&tracing->inquiry, span_of(text)))
        return EX_OK;
    return cli_fail(cli, EX_USAGE,
                    "%s is no file, and no identifier, queue id or Message-ID: our identifiers "
                    "have one or two tokens of 16 characters",
                    text);
}

/* Of a file that is no mail and gave nothing, it is likelier that it was the wrong one. */
static int check_found(const struct cli *cli, const struct inquiry *inquiry,
                       const struct subject *subject)
{
    const struct unpacked *input = &inquiry->input;
    if (!subject->file || inquiry->count || inquiry->ignored.count || inquiry->mail_name)
        return EX_OK;
    if (subject->ends_in_cr)
        return cli_fail(cli, EX_DATAERR,
                        "no identifier was found in %s, whose lines end in CR alone",
                        subject->file);
    if (input->count)
        return EX_OK;
    for (size_t i = 0; i < input->skipped.count; i++)
        cli_fail(cli, EX_OK, "skipped %s", input->skipped.items[i]);
    for (size_t i = 0; i < inquiry->notes.count; i++)
        cli_fail(cli, EX_OK, "%s", inquiry->notes.items[i]);
    return cli_fail(cli, EX_DATAERR,
                    input->skipped.count
                        ? "%s could not be read in full, and the rest gave no identifier"
                        : "%s is no mail message, and no identifier was found in it",
                    subject->file);
}

static int exit_code(const struct clue *answer)
{
    if (!answer)
        return EXIT_NO;
    if (conclusion_is_proven(answer) || answer->proof == PROOF_MESSAGE_ID ||
        (answer->proof == PROOF_NONE && answer->source != SOURCE_FEEDBACK_ID))
        return EXIT_YES;
    return answer->proof == PROOF_DNS_TROUBLE ? EX_TEMPFAIL : EXIT_NO;
}

static int inquire(struct cli *cli, struct tracing *tracing)
{
    struct inquiry *inquiry = &tracing->inquiry;
    struct subject subject = {0};
    tracing->scan.takes_pipe = !is_standard_input(cli->args.items[0]);
    int code = read_subject(cli, tracing, &subject);
    if (code == EX_OK)
        code = tracing_search(cli, tracing,
                              inquiry->count || inquiry->words.count || inquiry->sent.names.count);
    if (code == EX_OK)
        code = check_found(cli, inquiry, &subject);
    if (code != EX_OK)
        return code;
    const struct clue *answer = conclusion_draw(inquiry);
    return whois_print(cli, inquiry, answer, exit_code(answer));
}

/* Several words are pasted text, so a file among them would be passed over. */
static int check_arguments(const struct cli *cli)
{
    struct stat status;
    if (cli->args.count == 0)
        return cli_fail(cli, EX_USAGE, "whois needs an identifier or a file%s",
                        cli_values(cli, "log")->count > 1
                            ? " before --log, which takes all the names that follow it"
                            : "");
    for (size_t i = 0; cli->args.count > 1 && i < cli->args.count; i++)
        if (stat(cli->args.items[i], &status) == 0 && S_ISREG(status.st_mode))
            return cli_fail(cli, EX_USAGE, "give one complaint at a time, and logs after --log");
    return EX_OK;
}

static int run(struct cli *cli)
{
    struct tracing tracing;
    int code = check_arguments(cli);
    if (code != EX_OK)
        return code;
    code = tracing_start(cli, &tracing);
    if (code == EX_OK)
        code = inquire(cli, &tracing);
    tracing_free(&tracing);
    return code;
}

static const struct cli_option options[] = {CLI_LOG_OPTIONS, CLI_DNS_OPTIONS, {0}};

const struct command command_whois = {
    .name = "whois",
    .summary = "trace a complaint, identifier or queue id to the customer and login",
    .arguments = "FILE|IDENTIFIER|QUEUE-ID|MESSAGE-ID",
    .max_args = CLI_ANY,
    .description =
        "Takes a file of up to 256 MB (- is standard input) with an abuse report, a bounce or\n"
        "the mail itself, however that is attached, quoted or packed. Or an identifier, one of\n"
        "its tokens, a Feedback-ID, text with rfid=, a queue id or a Message-ID. It searches\n"
        "the configuration, retired secrets too, and the log: without --log, what is piped in,\n"
        "or else the system's. It says whether our signature or seal verifies, with a redacted\n"
        "recipient put back from the log, and what became of the mail.\n\n"
        "Exits with 0 if it is traced, with 1 if not, or if the signature does not hold or\n"
        "several flows are named, and with 75 on DNS trouble.",
    .example = "relayflow whois complaint.eml\n"
               "relayflow whois 4XyZ1234 --since yesterday\n"
               "relayflow whois 7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6 --log /var/log/mail.log*",
    .options = options,
    .run = run,
};
