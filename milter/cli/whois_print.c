#include "cli/whois_print.h"

#include "cli/output.h"
#include "cli/report/json.h"
#include "util/clock.h"

#include <inttypes.h>

enum {
    ACCOUNTS_SHOWN = 10,
    MAILS_SHOWN = 5,
    DELIVERIES_SHOWN = 20
};

static const char *const proofs[] = {
    [PROOF_VERIFIED] = "yes: it verifies, header and body",
    [PROOF_BODY_MISSING] = "for the header: it verifies, and the body is missing",
    [PROOF_BODY_CHANGED] = "for the header only: it verifies, but the body was changed or cut",
    [PROOF_REDACTED] =
        "not yet: the reporter blanked out the recipient, which the signature covers",
    [PROOF_HEADER_CHANGED] = "NO: it does not verify; the header was forged or changed",
    [PROOF_DNS_TROUBLE] = "NO: DNS gave no answer; try again",
    [PROOF_UNCHECKED] = "NO: it cannot be verified",
    [PROOF_NOT_OURS] = "NO: somebody else may have signed it",
    [PROOF_MESSAGE_ID] = "for the Message-ID only: the flow sent a message with that id",
    [PROOF_NONE] = "NO: no signature covers it, and anybody can write it",
};

static const struct {
    const char *name, *words;
} sources[] = {
    [SOURCE_TYPED] = {"given", ""},
    [SOURCE_SIGNATURE] = {"dkim", "a DKIM signature"},
    [SOURCE_SEAL] = {"arc", "an ARC seal"},
    [SOURCE_FEEDBACK_ID] = {"feedback-id", "the Feedback-ID"},
    [SOURCE_REPLY] = {"reply", "an SMTP reply in the text"},
    [SOURCE_TEXT] = {"text", "the text, outside any signature that could be read"},
    [SOURCE_LOG] = {"log", "the log, by the Message-ID"},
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
        print_line(cli, strcmp(account->name, account->login) == 0 ? "login" : account->kind, "%s",
                   account->name);
    if (account->login[0] && strcmp(account->name, account->login) != 0)
        print_line(cli, "  posted by", "%s", account->login);
    if (account->this_message && clue->shared && clue->mail)
        print_line(cli, "  queue id", "%s, by a field that others can write too",
                   account->this_message);
    if (!account->latest)
        return;
    print_line(cli, "  messages", "%" PRIu64 " in the log, %" PRIu64 " of them stopped",
               tally->messages, tally_stopped(tally));
    if (tally->first)
        print_line(cli, "  seen", "%s to %s", clock_format(tally->first, first),
                   clock_format(tally->last, last));
    print_line(cli, "  latest", "%s%s%s", account->latest->queue_id,
               account->latest->client[0] ? " from " : "", account->latest->client);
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

static void print_delivery(struct cli *cli, const struct sent_delivery *delivery)
{
    const struct log_delivery *attempt = &delivery->attempt;
    char label[16];
    snprintf(label, sizeof label, "  %s", delivery_status_name(attempt->status));
    print_line(cli, label, "%s%s%s%s%s: %s", attempt->recipient,
               attempt->original[0] ? ", for " : "", attempt->original,
               attempt->relay[0] ? ", at " : "", attempt->relay, attempt->reply);
}

static void print_mail(struct cli *cli, const struct sent_mail *mail)
{
    char when[CLOCK_TEXT_SIZE];
    print_line(cli, "mail", "%s%s%s%s%s", mail->queue_id, mail->time ? " at " : "",
               mail->time ? clock_format(mail->time, when) : "", mail->sender[0] ? " from " : "",
               mail->sender);
    if (mail->message_id[0])
        print_line(cli, "  id", "<%s>", mail->message_id);
    print_line(cli, "  action", "%s%s%s", mail->action, mail->action[0] ? ": " : "",
               mail->action[0] ? mail->reason : "unknown: relayflowd has no line for it");
    for (size_t i = 0; i < mail->delivery_count && i < DELIVERIES_SHOWN; i++)
        print_delivery(cli, &mail->deliveries[i]);
    if (mail->delivery_count > DELIVERIES_SHOWN)
        print_line(cli, "", "and %zu more; --json lists them all",
                   mail->delivery_count - DELIVERIES_SHOWN);
    if (!mail->delivery_count)
        print_line(cli, "  delivery", "none is in the log");
}

/* Without a clue: the mail that was asked for, and that carries no identifier. */
static bool belongs_to(const struct clue *clue, const struct sent_mail *mail)
{
    return clue ? clue_is_about(clue, mail) : mail->asked_for && !mail->rfid[0];
}

static size_t print_mails(struct cli *cli, const struct inquiry *inquiry, const struct clue *clue)
{
    size_t count = 0;
    for (size_t i = 0; i < inquiry->sent.count; i++)
        if (belongs_to(clue, inquiry->sent.mails[i]) && count++ < MAILS_SHOWN)
            print_mail(cli, inquiry->sent.mails[i]);
    if (count > MAILS_SHOWN)
        print_line(cli, "mail", "%zu more; --json lists them all", count - MAILS_SHOWN);
    return count;
}

static void print_proof(struct cli *cli, const struct clue *clue)
{
    char where[48] = " of the message itself";
    if (clue->message)
        snprintf(where, sizeof where, " of attached message %zu", clue->message);
    print_line(cli, "found in", "%s%s", sources[clue->source].words, clue->mail ? where : "");
    if (clue->signer)
        print_line(cli, "signer", "d=%s s=%s, checked with %s", clue->signer, clue->selector,
                   clue->own_key ? "our key file" : "DNS");
    print_line(cli, "proof", "%s", proofs[clue->proof]);
    if (clue->restored)
        print_line(cli, "", "(with the redacted recipient %s put back)", clue->restored);
    if (clue->detail)
        print_line(cli, "", "(%s)", clue->detail);
}

/* The proof comes first, so that nobody reads a name and stops. */
static void print_clue(struct cli *cli, const struct inquiry *inquiry, const struct clue *clue)
{
    print_line(cli, "identifier", "%s", clue->identifier.text);
    if (clue->source != SOURCE_TYPED && (clue->source != SOURCE_LOG || clue->mail))
        print_proof(cli, clue);
    if (clue->customer)
        print_owner(cli, inquiry, clue);
    else
        print_line(cli, "customer",
                   "unknown: no secret gives it to a known flow, and no log names it");
    print_mails(cli, inquiry, clue);
    putchar('\n');
}

static bool is_user(const struct account *account)
{
    return account && strcmp(account->kind, flow_kind_name(FLOW_USER)) == 0;
}

/* Only a name that is safe to paste into a shell. */
static void suggest_block(struct cli *cli, const struct clue *answer)
{
    const struct account *account = answer ? conclusion_account(answer) : NULL;
    if (!account || !conclusion_may_act_on(answer))
        return;
    const char *name = is_user(account) ? account->name : account->login;
    if (ascii_is_alnum(name[0]) && span_is_word(span_of(name), "@._+-"))
        print_line(cli, "to stop it", "relayflow block %s%s",
                   is_user(account)    ? "--user "
                   : strchr(name, '@') ? ""
                                       : "--login ",
                   name);
}

static void print_text(struct cli *cli, const struct inquiry *inquiry)
{
    struct buf logs = {0};
    for (size_t i = 0; i < inquiry->count; i++)
        print_clue(cli, inquiry, inquiry->clues[i]);
    if (!print_mails(cli, inquiry, NULL) && !inquiry->count)
        puts(inquiry->mail_name             ? "No log that was read has mail of that name."
             : inquiry->input.skipped.count ? "No identifier was found in what could be read."
                                            : "No identifier of this relay's was found in it.");
    for (size_t i = 0; i < inquiry->input.skipped.count; i++)
        print_line(cli, "skipped", "%s", inquiry->input.skipped.items[i]);
    for (size_t i = 0; i < inquiry->ignored.count; i++)
        print_line(cli, "not ours", "%s", inquiry->ignored.items[i]);
    strings_join(&logs, &inquiry->logs, ", ");
    if (inquiry->count || inquiry->mail_name)
        print_line(cli, "logs read", "%s",
                   logs.len ? buf_str(&logs) : "none; name some with --log");
    for (size_t i = 0; i < inquiry->notes.count; i++)
        print_line(cli, "note", "%s", inquiry->notes.items[i]);
    buf_free(&logs);
}

static json_t *json_account(const struct account *account)
{
    const struct sighting *latest = account->latest;
    return json_with_tally(json_pack("{so so so so so so}", "flow", json_name(account->kind),
                                     "identity", json_name(account->name), "login",
                                     json_name(account->login), "this_message",
                                     json_name(account->this_message), "last_queue_id",
                                     json_name(latest ? latest->queue_id : NULL), "last_client",
                                     json_name(latest ? latest->client : NULL)),
                           &account->tally);
}

static json_t *json_delivery(const struct sent_delivery *delivery)
{
    const struct log_delivery *attempt = &delivery->attempt;
    return json_pack("{so so ss so so so so}", "recipient", json_name(attempt->recipient),
                     "original", json_name(attempt->original), "status",
                     delivery_status_name(attempt->status), "time", json_time(delivery->time),
                     "relay", json_name(attempt->relay), "dsn", json_name(attempt->dsn), "reply",
                     json_name(attempt->reply));
}

static json_t *json_mail(const struct sent_mail *mail)
{
    json_t *deliveries = json_array();
    for (size_t i = 0; i < mail->delivery_count; i++)
        json_array_append_new(deliveries, json_delivery(&mail->deliveries[i]));
    /* clang-format off */
    return json_pack("{so so so so so so so so}",
                     "queue_id", json_name(mail->queue_id),
                     "message_id", json_name(mail->message_id),
                     "rfid", json_name(mail->rfid),
                     "time", json_time(mail->time),
                     "sender", json_name(mail->sender),
                     "action", json_name(mail->action),
                     "reason", json_name(mail->reason),
                     "deliveries", deliveries);
    /* clang-format on */
}

static json_t *json_mails(const struct inquiry *inquiry)
{
    json_t *mails = json_array();
    for (size_t i = 0; i < inquiry->sent.count; i++) {
        bool shown = belongs_to(NULL, inquiry->sent.mails[i]);
        for (size_t k = 0; k < inquiry->count; k++)
            shown |= belongs_to(inquiry->clues[k], inquiry->sent.mails[i]);
        if (shown)
            json_array_append_new(mails, json_mail(inquiry->sent.mails[i]));
    }
    return mails;
}

static json_t *json_clue(const struct inquiry *inquiry, const struct clue *clue)
{
    const struct account *account = conclusion_account(clue);
    json_t *accounts = json_array();
    for (size_t i = 0; i < clue->account_count; i++)
        json_array_append_new(accounts, json_account(clue->accounts[i]));
    /* clang-format off */
    return json_pack("{ss ss sI so so ss so so sb so so so so so}",
                     "rfid", clue->identifier.text,
                     "source", sources[clue->source].name,
                     "attachment", (json_int_t)clue->message,
                     "signer", json_name(clue->signer),
                     "selector", json_name(clue->selector),
                     "proof", proof_name(clue->proof),
                     "detail", json_name(clue->detail),
                     "restored_recipient", json_name(clue->restored),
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
    return json_pack("{so so so sb so so so so so so}",
                     "customer", json_name(answer ? answer->customer : NULL),
                     "login", json_name(account ? account->login : NULL),
                     "user", json_name(is_user(account) ? account->name : NULL),
                     "proven", answer && conclusion_may_act_on(answer),
                     "findings", findings,
                     "mail", json_mails(inquiry),
                     "skipped", json_texts(&inquiry->input.skipped),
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
