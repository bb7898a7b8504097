#include "cli/verify_sender.h"

#include "cli/envelope.h"
#include "engine/verification.h"
#include "mail/smtp_path.h"

bool sender_prepare(struct cli *cli, const struct message_file *file, struct sender_findings *found)
{
    struct envelope envelope;
    bool client = cli_flag(cli, "client");
    if (!client && (cli_flag(cli, "mail-from") || cli_flag(cli, "helo"))) {
        cli_fail(cli, EX_USAGE, "--mail-from and --helo are for SPF, which needs --client");
        return false;
    }
    if (!cli_envelope(cli, file, &envelope))
        return false;
    found->wanted = client || cli_flag(cli, "dmarc");
    if (client)
        found->query = (struct spf_query){envelope.client,
                                          arena_copy(&cli->arena, smtp_path_bare(envelope.sender)),
                                          envelope.helo, NULL};
    return true;
}

void sender_check(struct sender_findings *found, const struct sig_context *context,
                  const struct headers *fields, const struct dkim_results *dkim)
{
    struct arena *arena = context->arena;
    if (!found->wanted || arena->failed)
        return;
    struct header_facts header = header_facts_read(arena, fields, "invalid");
    found->from_domain = header.from_domain;
    found->dmarc = (struct dmarc_result){VERDICT_PERMERROR, .reason = header.from_problem};
    if (found->from_domain)
        dmarc_start(arena, context->dns, found->from_domain);
    if (found->query.client.version)
        found->spf = spf_explain(arena, context->dns, &found->query);
    found->evidence = verification_evidence(arena, dkim, &found->spf, &found->evidence_count);
    if (found->from_domain)
        found->dmarc = dmarc_check(arena, context->dns, found->from_domain, found->evidence,
                                   found->evidence_count);
}

static const char *step_text(struct cli *cli, const struct dmarc_step *step)
{
    if (step->trouble || !step->count)
        return step->trouble ? step->trouble : "no record";
    return step->count == 1 ? arena_copy(&cli->arena, step->text)
                            : arena_printf(&cli->arena, "%zu records, so none counts", step->count);
}

static const char *method_name(const struct dmarc_evidence *evidence)
{
    return evidence->method == DMARC_BY_DKIM ? "dkim" : "spf";
}

static void print_line(struct cli *cli, const char *label, const char *text)
{
    if (text)
        printf("  %s: %s\n", label, cli_printable(cli, text));
}

static void print_walk(struct cli *cli, const struct dmarc_walk *walk)
{
    if (!walk || !walk->taken)
        return;
    printf("  walk from %s\n", walk->steps[0].domain);
    for (size_t i = 0; i < walk->taken; i++)
        printf("    _dmarc.%s: %s\n", walk->steps[i].domain,
               cli_printable(cli, step_text(cli, &walk->steps[i])));
    if (walk->organization)
        printf("    so the organisational domain is %s\n", walk->organization);
}

void sender_print(struct cli *cli, const struct sender_findings *found)
{
    const struct dmarc_result *dmarc = &found->dmarc;
    if (!found->wanted)
        return;
    if (found->query.client.version)
        printf("SPF: %s%s%s\n", verdict_name(found->spf.verdict), found->spf.domain ? " for " : "",
               found->spf.domain ? found->spf.domain : "");
    else
        puts("SPF: not checked without --client, though it may make DMARC pass");
    print_line(cli, "why", found->spf.reason);
    print_line(cli, "the domain says", found->spf.explanation);

    printf("DMARC: %s%s%s\n", verdict_name(dmarc->verdict), found->from_domain ? " for " : "",
           found->from_domain ? found->from_domain : "");
    print_line(cli, "why", dmarc->reason);
    if (dmarc->policy)
        printf("  policy: %s, from _dmarc.%s\n", dmarc_policy_name(dmarc->policy),
               dmarc->policy_domain);
    if (dmarc->by_testing_key)
        puts("  note: it passes where a testing key counts, so relayflow does not enforce this");
    print_walk(cli, dmarc->walk);
    for (size_t i = 0; dmarc->policy_domain && i < found->evidence_count; i++) {
        const struct dmarc_evidence *each = &found->evidence[i];
        if (each->verdict == VERDICT_PASS && (each->aligned || dmarc->verdict == VERDICT_FAIL))
            printf("  %s passed for %s, which is %saligned\n", method_name(each), each->domain,
                   each->aligned ? "" : "not ");
        print_walk(cli, each->walk);
    }
}

static void add_walk(struct cli *cli, json_t *walks, const struct dmarc_walk *walk)
{
    if (!walk || !walk->taken)
        return;
    json_t *steps = json_array();
    for (const struct dmarc_step *step = walk->steps; step < walk->steps + walk->taken; step++)
        json_array_append_new(steps,
                              json_pack("{s:s, s:I, s:o, s:s?}", "domain", step->domain, "records",
                                        (json_int_t)step->count, "record",
                                        json_text(step->count == 1 ? step_text(cli, step) : NULL),
                                        "trouble", step->trouble));
    json_array_append_new(walks,
                          json_pack("{s:s, s:o, s:s?}", "from", walk->steps[0].domain, "steps",
                                    steps, "organizational_domain", walk->organization));
}

void sender_add_json(struct cli *cli, const struct sender_findings *found, json_t *object)
{
    const struct dmarc_result *dmarc = &found->dmarc;
    if (!found->wanted)
        return;
    json_t *walks = json_array();
    json_t *aligned = json_array();
    add_walk(cli, walks, dmarc->walk);
    for (size_t i = 0; i < found->evidence_count; i++) {
        const struct dmarc_evidence *each = &found->evidence[i];
        add_walk(cli, walks, each->walk);
        if (each->aligned && each->verdict == VERDICT_PASS)
            json_array_append_new(aligned, json_pack("{s:s, s:s}", "method", method_name(each),
                                                     "domain", each->domain));
    }
    json_t *spf =
        !found->query.client.version
            ? json_null()
            : json_pack("{s:s, s:s?, s:o, s:o}", "result", verdict_name(found->spf.verdict),
                        "domain", found->spf.domain, "reason", json_text(found->spf.reason),
                        "explanation", json_text(found->spf.explanation));
    json_t *more =
        json_pack("{s:o, s:{s:s, s:s?, s:o, s:s?, s:s?, s:b, s:o, s:o}}", "spf", spf, "dmarc",
                  "result", verdict_name(dmarc->verdict), "domain", found->from_domain, "reason",
                  json_text(dmarc->reason), "policy", dmarc_policy_name(dmarc->policy),
                  "policy_domain", dmarc->policy_domain, "by_testing_key", dmarc->by_testing_key,
                  "aligned", aligned, "walks", walks);
    cli->arena.failed |= json_object_update_new(object, more) != 0;
}
