#include "cli/context.h"
#include "cli/log_scan.h"
#include "cli/whois_print.h"
#include "trace/complaint/evidence.h"
#include "trace/complaint/mention.h"
#include "trace/complaint/mime.h"
#include "trace/complaint/owner.h"
#include "util/file.h"
#include "util/text.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    INPUT_MAX = 256 * 1024 * 1024
};

/* Somebody at an abuse desk may read the configuration and the log, but not the secret. */
static bool load_config(struct cli *cli, struct inquiry *inquiry)
{
    struct problems problems = {0};
    const char *trouble = NULL;
    cli->config = config_load(cli->config_path, CONFIG_CUSTOMERS | CONFIG_SECRETS, &problems);
    for (size_t i = 0; !trouble && i < problems.count; i++)
        if (!problems.items[i].warning)
            trouble = problems.items[i].text;
    if (trouble)
        inquiry_remark(inquiry, &inquiry->notes, "Without a secret only the log can tell: %s",
                       trouble);
    inquiry->config = problems.errors ? cli_config_or_defaults(cli, CONFIG_CUSTOMERS) : cli->config;
    problems_free(&problems);
    return inquiry->config != NULL;
}

static int examine_message(struct cli *cli, struct inquiry *inquiry,
                           const struct message_file *message)
{
    struct dns_resolver *resolver = cli_resolver(cli);
    struct mime_contents contents = {0};
    if (!resolver)
        return EX_CONFIG;
    mime_unpack(&cli->arena, message, &contents);
    evidence_examine(inquiry, resolver, message, 0);
    for (size_t i = 0; i < contents.message_count; i++)
        evidence_examine(inquiry, resolver, &contents.messages[i], i + 1);
    mention_read_replies(inquiry, buf_span(&contents.text));
    if (contents.cut)
        inquiry_remark(inquiry, &inquiry->notes,
                       "It has too many parts to examine them all; save the one in question.");
    buf_free(&contents.text);
    return EX_OK;
}

static int examine_text(struct cli *cli, struct inquiry *inquiry, const char *name,
                        struct span text)
{
    struct message_file message;
    struct error error;
    if (span_starts(text, "\xd0\xcf\x11\xe0"))
        return cli_fail(cli, EX_DATAERR, "%s is an Outlook .msg file; save the mail as .eml", name);
    if (text.len && !memchr(text.p, '\n', text.len) && memchr(text.p, '\r', text.len - 1))
        return cli_fail(cli, EX_DATAERR, "the lines of %s end in CR alone; save it with LF", name);
    /* A Feedback-ID or a line of a log looks like one header field. */
    if (message_file_parse(&cli->arena, text, &message, &error) &&
        (message.headers.count > 1 || headers_find(&message.headers, "DKIM-Signature", NULL)))
        return examine_message(cli, inquiry, &message);
    if (memmem(text.p, text.len, "DKIM-Signature:", strlen("DKIM-Signature:")) ||
        memmem(text.p, text.len, "ARC-Seal:", strlen("ARC-Seal:")))
        return examine_message(cli, inquiry, &(struct message_file){.body = text});
    mention_read_replies(inquiry, text);
    if (inquiry->count || inquiry->ignored.count || mention_read_typed(inquiry, text))
        return EX_OK;
    return cli_fail(cli, EX_DATAERR, "%s is no mail message, and holds no identifier", name);
}

static bool is_standard_input(const char *word)
{
    return strcmp(word, "-") == 0 || strcmp(word, "/dev/stdin") == 0;
}

static int read_subject(struct cli *cli, struct inquiry *inquiry)
{
    const char *word = cli->args.items[0];
    bool input = is_standard_input(word);
    struct buf text = {0};
    struct error error;
    int code = EX_OK;
    if (input && strings_contain(cli_values(cli, "log"), "-"))
        return cli_fail(cli, EX_USAGE, "only one of the message and the log can be standard input");
    if (cli->args.count == 1 && (input || access(word, F_OK) == 0 || errno == EACCES)) {
        code = file_read_text(word, INPUT_MAX, &text, &error)
                   ? examine_text(cli, inquiry, input ? "standard input" : word, buf_span(&text))
                   : cli_fail(cli, EX_NOINPUT, "%s", error.text);
    } else {
        strings_join(&text, &cli->args, " ");
        if (!mention_read_typed(inquiry, buf_span(&text)))
            code = cli_fail(cli, EX_USAGE,
                            "%s is no file, and no identifier: ours have one or two tokens of 16 "
                            "characters",
                            buf_str(&text));
    }
    buf_free(&text);
    return code;
}

static bool visit(void *inquiry, const struct log_entry *entry)
{
    return owner_search_entry(inquiry, entry);
}

static int exit_code(const struct clue *answer)
{
    if (!answer)
        return EXIT_NO;
    if (conclusion_is_proven(answer) || answer->source == SOURCE_TYPED ||
        answer->source == SOURCE_REPLY)
        return EXIT_YES;
    return answer->proof == PROOF_DNS_TROUBLE ? EX_TEMPFAIL : EXIT_NO;
}

static int inquire(struct cli *cli, struct inquiry *inquiry)
{
    struct log_scan scan = {
        .visit = visit, .data = inquiry, .takes_pipe = !is_standard_input(cli->args.items[0])};
    if (!load_config(cli, inquiry))
        return EX_CONFIG;
    int code = read_subject(cli, inquiry);
    if (code == EX_OK && inquiry->count) {
        owner_search_config(inquiry);
        code = log_scan_run(cli, &scan);
    }
    if (code != EX_OK)
        return code;
    if (scan.lines && !scan.entries)
        inquiry_remark(inquiry, &inquiry->notes,
                       "No line that was read is relayflowd's about a message. Name its log with "
                       "--log, which also keeps whois from reading standard input.");
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    inquiry->logs = scan.files;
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
    struct inquiry inquiry = {.arena = &cli->arena};
    int code = check_arguments(cli);
    if (code == EX_OK)
        code = inquire(cli, &inquiry);
    inquiry_free(&inquiry);
    return code;
}

static const struct cli_option options[] = {CLI_LOG_OPTIONS, CLI_DNS_OPTIONS, {0}};

const struct command command_whois = {
    .name = "whois",
    .summary = "trace an identifier or a complaint to the customer and login",
    .arguments = "IDENTIFIER|FILE",
    .max_args = CLI_ANY,
    .description =
        "Takes an identifier, one of its tokens, a Feedback-ID, or text with rfid=; or a file\n"
        "(- is standard input) with an abuse report, a bounce or the mail itself. It searches\n"
        "the configuration, retired secrets too, and the log: without --log, what is piped in,\n"
        "or else /var/log/mail.log* and /var/log/maillog*. For mail it says whether our\n"
        "signature or seal verifies.\n\n"
        "Exits with 0 if it is traced, with 1 if not, or if the signature does not hold or\n"
        "several flows are named, and with 75 on DNS trouble.",
    .example = "relayflow whois complaint.eml\n"
               "relayflow whois 7qp5sA8j8ThdgRBI.GmYjGITnUXYxYTp6 --log /var/log/mail.log*\n"
               "journalctl -t relayflowd -o short-iso | relayflow whois complaint.eml",
    .options = options,
    .run = run,
};
