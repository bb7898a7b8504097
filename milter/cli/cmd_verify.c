#include "cli/context.h"
#include "cli/message_io.h"
#include "cli/output.h"
#include "cli/verify_sender.h"
#include "flow/identifier.h"
#include "mail/relay_result.h"
#include "sig/arc_verify.h"
#include "sig/dkim_verify.h"

#include <inttypes.h>

struct findings {
    struct dkim_results dkim;
    struct arc_chain chain;
    struct sender_findings sender;
};

/* An identifier as a field states it. It counts only if it is verified. */
struct rfid_claim {
    const char *rfid; /* NULL if there is none */
    const char *fault;
    bool verified;
};

static struct rfid_claim read_claim(struct cli *cli, const char *text, bool signed_for)
{
    struct identifier identifier;
    struct error error;
    if (!text)
        return (struct rfid_claim){0};
    if (!identifier_read(span_of(text), &identifier, &error))
        return (struct rfid_claim){text, arena_strdup(&cli->arena, error.text), false};
    return (struct rfid_claim){arena_strdup(&cli->arena, identifier.text), NULL, signed_for};
}

static struct rfid_claim signature_claim(struct cli *cli, const struct dkim_result *result)
{
    return read_claim(cli, result->rfid, result->verdict == VERDICT_PASS);
}

static struct rfid_claim set_claim(struct cli *cli, const struct arc_chain *chain,
                                   const struct arc_set *set)
{
    const char *rfid = set->results ? relay_result_rfid(&cli->arena, set->results->value) : NULL;
    return read_claim(cli, rfid, chain->verdict == VERDICT_PASS);
}

static bool rests_on_later_sealers(const struct arc_set *set, struct rfid_claim claim)
{
    return claim.verified && !set->signature_passes;
}

static bool only_body_changed(const struct dkim_result *result)
{
    return result->verdict == VERDICT_FAIL && result->header_passes;
}

/* The sets of a malformed chain that lack a field are not checked. */
static const char *part_verdict(const struct arc_set *set, bool passes)
{
    if (!set->seal || !set->signature || !set->results)
        return "unchecked";
    return passes ? "pass" : "fail";
}

static void print_tag(struct cli *cli, const char *name, const char *value)
{
    if (value)
        printf(" %s=%s", name, cli_printable(cli, value));
}

static void print_reason(struct cli *cli, const char *reason)
{
    if (reason)
        printf("  why: %s\n", cli_printable(cli, reason));
}

static void print_claim(struct cli *cli, struct rfid_claim claim)
{
    if (!claim.rfid)
        return;
    printf("  rfid=%s", *claim.rfid ? cli_printable(cli, claim.rfid) : "\"\"");
    if (claim.fault)
        printf(" (does not count: %s)", cli_printable(cli, claim.fault));
    else if (!claim.verified)
        printf(" (does not count: not verified)");
    putchar('\n');
}

static void print_signature(struct cli *cli, size_t number, const struct dkim_result *result)
{
    printf("DKIM signature %zu: %s", number, verdict_name(result->verdict));
    print_tag(cli, "d", result->domain);
    print_tag(cli, "s", result->selector);
    print_tag(cli, "a", result->algorithm);
    if (result->key_bits)
        printf(" (%u-bit key)", result->key_bits);
    putchar('\n');
    print_reason(cli, result->reason);
    print_claim(cli, signature_claim(cli, result));
    if (only_body_changed(result))
        puts("  note: the signed header fields are unchanged");
    if (result->unsigned_bytes)
        printf("  note: the last %" PRIu64 " bytes of the body are not signed (l=)\n",
               result->unsigned_bytes);
    if (result->testing)
        puts("  note: the key is only for testing (t=y), so receivers treat the mail as unsigned");
}

static void print_text(struct cli *cli, const struct findings *found)
{
    if (!found->dkim.count)
        puts("DKIM: none");
    for (size_t i = 0; i < found->dkim.count; i++)
        print_signature(cli, i + 1, &found->dkim.items[i]);
    if (found->dkim.skipped)
        printf("DKIM: %zu further signatures were not checked\n", found->dkim.skipped);

    const struct arc_chain *chain = &found->chain;
    printf("ARC chain: %s\n", verdict_name(chain->verdict));
    print_reason(cli, chain->reason);
    for (size_t instance = chain->count; instance; instance--) {
        const struct arc_set *set = &chain->sets[instance - 1];
        printf("ARC set %zu: seal=%s signature=%s", instance, part_verdict(set, set->seal_passes),
               part_verdict(set, set->signature_passes));
        print_tag(cli, "d", set->domain);
        print_tag(cli, "s", set->selector);
        putchar('\n');
        print_reason(cli, set->reason);
        struct rfid_claim claim = set_claim(cli, chain, set);
        print_claim(cli, claim);
        if (rests_on_later_sealers(set, claim))
            puts("  note: only the later sealers vouch that this identifier is for this message");
        if (set->testing)
            puts("  note: the key is only for testing (t=y)");
    }
    sender_print(cli, &found->sender);
}

/* These take over their arguments, and pass a failure on as NULL. */
static json_t *with_claim(json_t *object, struct rfid_claim claim)
{
    json_t *more = json_pack(
        "{s:o, s:o, s:o}", "rfid", json_text(claim.verified ? claim.rfid : NULL), "unverified_rfid",
        json_text(claim.verified ? NULL : claim.rfid), "rfid_fault", json_text(claim.fault));
    if (json_object_update_new(object, more) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static json_t *with_item(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

static json_t *signature_json(struct cli *cli, const struct dkim_result *result)
{
    return with_claim(
        json_pack("{s:s, s:o, s:o, s:o, s:o, s:o, s:i, s:b, s:I, s:b}", "result",
                  verdict_name(result->verdict), "reason", json_text(result->reason), "domain",
                  json_text(result->domain), "selector", json_text(result->selector), "identity",
                  json_text(result->identity), "algorithm", json_text(result->algorithm),
                  "key_bits", (int)result->key_bits, "testing", result->testing, "unsigned_bytes",
                  (json_int_t)result->unsigned_bytes, "header_unchanged",
                  only_body_changed(result)),
        signature_claim(cli, result));
}

static json_t *set_json(struct cli *cli, const struct arc_chain *chain, size_t instance)
{
    const struct arc_set *set = &chain->sets[instance - 1];
    struct rfid_claim claim = set_claim(cli, chain, set);
    return with_claim(json_pack("{s:i, s:s, s:s, s:o, s:o, s:o, s:b, s:b}", "instance",
                                (int)instance, "seal", part_verdict(set, set->seal_passes),
                                "signature", part_verdict(set, set->signature_passes), "reason",
                                json_text(set->reason), "domain", json_text(set->domain),
                                "selector", json_text(set->selector), "testing", set->testing,
                                "rests_on_later_sealers", rests_on_later_sealers(set, claim)),
                      claim);
}

static json_t *findings_json(struct cli *cli, const struct findings *found, bool verified)
{
    json_t *signatures = json_array();
    for (size_t i = 0; i < found->dkim.count; i++)
        signatures = with_item(signatures, signature_json(cli, &found->dkim.items[i]));
    json_t *sets = json_array();
    for (size_t instance = 1; instance <= found->chain.count; instance++)
        sets = with_item(sets, set_json(cli, &found->chain, instance));
    json_t *all = json_pack("{s:b, s:o, s:I, s:{s:s, s:o, s:o}}", "verified", verified, "dkim",
                            signatures, "dkim_skipped", (json_int_t)found->dkim.skipped, "arc",
                            "result", verdict_name(found->chain.verdict), "reason",
                            json_text(found->chain.reason), "sets", sets);
    sender_add_json(cli, &found->sender, all);
    return all;
}

static int exit_code(const struct findings *found)
{
    bool passes = found->chain.verdict == VERDICT_PASS;
    bool trouble = found->chain.dns_trouble;
    for (size_t i = 0; i < found->dkim.count; i++) {
        passes |= found->dkim.items[i].verdict == VERDICT_PASS;
        trouble |= found->dkim.items[i].verdict == VERDICT_TEMPERROR;
    }
    if (passes)
        return EXIT_YES;
    return trouble ? EX_TEMPFAIL : EXIT_NO;
}

static void examine(struct sig_context *context, struct dns_resolver *resolver,
                    const struct message_file *file, struct findings *found)
{
    context->body = body_new(context->arena);
    if (!context->body)
        return;
    context->dns = dns_session_start(resolver, context->arena);
    dkim_verify_start(context, &file->headers, &found->dkim);
    arc_verify_start(context, &file->headers, &found->chain);
    body_add(context->body, file->body);
    body_end(context->body);
    dkim_verify_finish(context, &file->headers, &found->dkim);
    arc_verify_finish(context, &file->headers, &found->chain);
    sender_check(&found->sender, context, &file->headers, &found->dkim);
    dns_session_end(context->dns);
    body_free(context->body);
}

static int run(struct cli *cli)
{
    struct sig_context context = {.arena = &cli->arena, .thorough = true};
    if (!cli_time(cli, &context.now))
        return EX_USAGE;
    struct message_file file;
    struct error error;
    int code = message_file_read(&cli->arena, cli->args.items[0], &file, &error);
    if (code)
        return cli_fail(cli, code, "%s", error.text);
    struct dns_resolver *resolver = cli_resolver(cli);
    if (!resolver)
        return EX_CONFIG;

    struct findings found = {0};
    if (!sender_prepare(cli, &file, &found.sender))
        return EX_USAGE;
    examine(&context, resolver, &file, &found);
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    code = exit_code(&found);
    if (cli->json)
        code = cli_print_json(cli, findings_json(cli, &found, code == EXIT_YES), code);
    else
        print_text(cli, &found);
    return cli->arena.failed ? cli_fail(cli, EX_OSERR, "out of memory") : code;
}

static const struct cli_option options[] = {
    VERIFY_SENDER_OPTIONS,
    CLI_DNS_OPTIONS,
    {"at", "TIME", "judge expiry as of this time, such as 2026-01-31T12:00Z"},
    {0},
};

const struct command command_verify = {
    .name = "verify",
    .summary = "check a message's DKIM signatures, ARC chain, SPF and DMARC",
    .arguments = "FILE",
    .min_args = 1,
    .max_args = 1,
    .description =
        "Shows each DKIM signature and ARC set, why it fails if it does, and any flow\n"
        "identifier. An identifier counts only under a signature or a whole chain that\n"
        "passes. FILE may be - for standard input. No configuration is needed.\n"
        "With --client or --dmarc it adds SPF, and DMARC with the walks that led to its\n"
        "verdict. Those do not change the exit code.\n"
        "\n"
        "Exits 0 if a signature or the chain passes. If nothing does, it exits 75 when\n"
        "DNS trouble may be the cause, and 1 otherwise, also for unsigned mail.",
    .example = "relayflow verify message.eml\n"
               "relayflow verify --client 192.0.2.1 message.eml\n"
               "relayflow verify --zone records.zone --json message.eml",
    .options = options,
    .run = run,
};
