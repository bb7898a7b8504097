#include "cli/whois_print.h"

#include "cli/output.h"
#include "cli/report/json.h"
#include "util/clock.h"

#include <inttypes.h>

enum {
    ACCOUNTS_SHOWN = 10
};

static const struct {
    const char *name, *words;
} proofs[] = {
    [PROOF_VERIFIED] = {"verified", "yes: it verifies, header and body"},
    [PROOF_BODY_MISSING] = {"body-missing", "for the header: it verifies, and the body is missing"},
    [PROOF_BODY_CHANGED] = {"body-changed",
                            "for the header only: it verifies, but the body was changed or cut"},
    [PROOF_HEADER_CHANGED] = {"header-changed",
                              "NO: it does not verify; the header was forged, changed or redacted"},
    [PROOF_DNS_TROUBLE] = {"dns-trouble", "NO: DNS gave no answer; try again"},
    [PROOF_UNCHECKED] = {"unchecked", "NO: it cannot be verified"},
    [PROOF_NOT_OURS] = {"not-ours", "NO: somebody else may have signed it"},
    [PROOF_NONE] = {"none", "NO: no signature covers it, and anybody can write it"},
};

static const struct {
    const char *name, *words;
} sources[] = {
    [SOURCE_TYPED] = {"given", ""},
    [SOURCE_SIGNATURE] = {"dkim", "a DKIM signature"},
    [SOURCE_SEAL] = {"arc", "an ARC seal"},
    [SOURCE_FEEDBACK_ID] = {"feedback-id", "the Feedback-ID"},
    [SOURCE_REPLY] = {"reply", "an SMTP reply in the text"},
};

static bool is_retired(const struct inquiry *inquiry, const struct clue *clue)
{
    return clue->secret && clue->secret != inquiry->config->secret_file;
}

PRINTF_LIKE(3, 4)
static void print_line(struct cli *cli, const char *label, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    printf("%-12s%s\n", label, cli_printable(cli, arena_take(&cli->arena, &text)));
}

static void print_account(struct cli *cli, const struct clue *clue, const struct account *account)
{
    const struct tally *tally = &account->tally;
    char first[CLOCK_TEXT_SIZE];
    char last[CLOCK_TEXT_SIZE];
    if (account != conclusion_account(clue))
        print_line(cli, "candidate", "%s%s%s", account->kind, account->name[0] ? " " : "",
                   account->name);
    else if (account->name[0])
        print_line(cli, strcmp(account->name, account->login) == 0 ? "login" : "list", "%s",
                   account->name);
    if (account->login[0] && strcmp(account->name, account->login) != 0)
        print_line(cli, "  posted by", "%s", account->login);
    if (account->this_message)
        print_line(cli, "  queue id", "%s, by a Received field (which is not signed)",
                   account->this_message);
    if (!tally->messages)
        return;
    print_line(cli, "  messages", "%" PRIu64 " in the log, %" PRIu64 " of them stopped",
               tally->messages, tally_stopped(tally));
    if (tally->first)
        print_line(cli, "  seen", "%s to %s", clock_format(tally->first, first),
                   clock_format(tally->last, last));
    print_line(cli, "  latest", "%s%s%s", account->queue_id, account->client[0] ? " from " : "",
               account->client);
}

static void print_owner(struct cli *cli, const struct inquiry *inquiry, const struct clue *clue)
{
    const struct customer *customer =
        customer_of_domain(&inquiry->config->customers, clue->customer);
    if (customer && strcmp(customer->domain, clue->customer) == 0)
        print_line(cli, "customer", "%s (%s)", clue->customer, customer->origin);
    else
        print_line(cli, "customer", "%s", clue->customer[0] ? clue->customer : "(none)");
    if (clue->kind)
        print_line(cli, "flow", "%s", clue->kind);
    if (is_retired(inquiry, clue))
        print_line(cli, "secret", "retired: %s", clue->secret);
    if (clue->shared && !conclusion_account(clue))
        print_line(cli, "login", "unknown: several accounts can share this identifier");
    else if (!clue->kind && !clue->shared)
        print_line(cli, "login",
                   "unknown: it is not in the configuration, or in a log that was read");
    for (size_t i = 0; i < clue->account_count && i < ACCOUNTS_SHOWN; i++)
        print_account(cli, clue, clue->accounts[i]);
    if (clue->account_count > ACCOUNTS_SHOWN)
        print_line(cli, "", "and %zu more; --json lists them all",
                   clue->account_count - ACCOUNTS_SHOWN);
}

/* The proof comes first, so that nobody reads a name and stops. */
static void print_clue(struct cli *cli, const struct inquiry *inquiry, const struct clue *clue)
{
    char where[48] = " of the message itself";
    if (clue->message)
        snprintf(where, sizeof where, " of attached message %zu", clue->message);
    print_line(cli, "identifier", "%s", clue->identifier.text);
    if (clue->source != SOURCE_TYPED) {
        print_line(cli, "found in", "%s%s", sources[clue->source].words,
                   clue->source == SOURCE_REPLY ? "" : where);
        if (clue->signer)
            print_line(cli, "signer", "d=%s s=%s, checked with %s", clue->signer, clue->selector,
                       clue->own_key ? "our key file" : "DNS");
        print_line(cli, "proof", "%s", proofs[clue->proof].words);
        if (clue->detail)
            print_line(cli, "", "(%s)", clue->detail);
    }
    if (clue->customer)
        print_owner(cli, inquiry, clue);
    else
        print_line(cli, "customer",
                   "unknown: no secret gives it to a known flow, and no log names it");
    putchar('\n');
}

/* Only a name that is safe to paste into a shell. */
static void suggest_block(struct cli *cli, const struct clue *answer)
{
    const struct account *account = answer ? conclusion_account(answer) : NULL;
    if (!account || !conclusion_may_act_on(answer) || !ascii_is_alnum(account->login[0]))
        return;
    for (const char *c = account->login; *c; c++)
        if (!ascii_is_alnum(*c) && !strchr("@._+-", *c))
            return;
    print_line(cli, "to stop it", "relayflow block %s%s",
               strchr(account->login, '@') ? "" : "--login ", account->login);
}

static void print_text(struct cli *cli, const struct inquiry *inquiry)
{
    struct buf logs = {0};
    for (size_t i = 0; i < inquiry->count; i++)
        print_clue(cli, inquiry, inquiry->clues[i]);
    if (!inquiry->count)
        puts("It holds no identifier of this relay's.");
    for (size_t i = 0; i < inquiry->ignored.count; i++)
        print_line(cli, "not ours", "%s", inquiry->ignored.items[i]);
    strings_join(&logs, &inquiry->logs, ", ");
    if (inquiry->count)
        print_line(cli, "logs read", "%s",
                   logs.len ? buf_str(&logs)
                            : "none; name some with --log, or pipe journalctl into whois");
    for (size_t i = 0; i < inquiry->notes.count; i++)
        print_line(cli, "note", "%s", inquiry->notes.items[i]);
    buf_free(&logs);
}

static json_t *json_name(const char *text)
{
    return json_text(text && text[0] ? text : NULL);
}

static json_t *json_account(const struct account *account)
{
    return json_with_tally(
        json_pack("{so so so so so so}", "flow", json_name(account->kind), "identity",
                  json_name(account->name), "login", json_name(account->login), "this_message",
                  json_name(account->this_message), "last_queue_id", json_name(account->queue_id),
                  "last_client", json_name(account->client)),
        &account->tally);
}

static json_t *json_clue(const struct inquiry *inquiry, const struct clue *clue)
{
    const struct account *account = conclusion_account(clue);
    json_t *accounts = json_array();
    for (size_t i = 0; i < clue->account_count; i++)
        json_array_append_new(accounts, json_account(clue->accounts[i]));
    /* clang-format off */
    return json_pack("{ss ss sI so so ss so sb so so so so so}",
                     "rfid", clue->identifier.text,
                     "source", sources[clue->source].name,
                     "attachment", (json_int_t)clue->message,
                     "signer", json_name(clue->signer),
                     "selector", json_name(clue->selector),
                     "proof", proofs[clue->proof].name,
                     "detail", json_name(clue->detail),
                     "traced", clue->customer != NULL,
                     "customer", json_name(clue->customer),
                     "flow", json_name(clue->kind),
                     "login", json_name(account ? account->login : NULL),
                     "retired_secret", json_name(is_retired(inquiry, clue) ? clue->secret : NULL),
                     "accounts", accounts);
    /* clang-format on */
}

static json_t *json_inquiry(const struct inquiry *inquiry, const struct clue *answer)
{
    const struct account *account = answer ? conclusion_account(answer) : NULL;
    json_t *findings = json_array();
    for (size_t i = 0; i < inquiry->count; i++)
        json_array_append_new(findings, json_clue(inquiry, inquiry->clues[i]));
    /* clang-format off */
    return json_pack("{so so sb so so so so}",
                     "customer", json_name(answer ? answer->customer : NULL),
                     "login", json_name(account ? account->login : NULL),
                     "proven", answer && conclusion_may_act_on(answer),
                     "findings", findings,
                     "not_ours", json_texts(&inquiry->ignored),
                     "logs", json_texts(&inquiry->logs),
                     "notes", json_texts(&inquiry->notes));
    /* clang-format on */
}

int whois_print(struct cli *cli, const struct inquiry *inquiry, const struct clue *answer, int code)
{
    if (cli->json)
        return cli_print_json(cli, json_inquiry(inquiry, answer), code);
    print_text(cli, inquiry);
    suggest_block(cli, answer);
    return cli->arena.failed ? cli_fail(cli, EX_OSERR, "out of memory") : code;
}
