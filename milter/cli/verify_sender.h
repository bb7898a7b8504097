/* The SPF and DMARC verdicts of `relayflow verify`, with the walks that led to them. */
#ifndef CLI_VERIFY_SENDER_H
#define CLI_VERIFY_SENDER_H

#include "auth/dmarc.h"
#include "auth/spf.h"
#include "cli/message_io.h"
#include "cli/output.h"
#include "sig/dkim_verify.h"

/* clang-format off */
#define VERIFY_SENDER_OPTIONS \
    {"dmarc", NULL, "give the DMARC verdict too; by DKIM alone without --client"}, \
    {"client", "IP", "the address that sent it: gives the SPF and DMARC verdicts"}, \
    {"mail-from", "ADDRESS", "the envelope sender (default: Return-Path, else From)"}, \
    {"helo", "NAME", "the client's HELO name"}
/* clang-format on */

struct sender_findings {
    bool wanted;
    struct spf_query query; /* without a client, SPF is left out */
    struct spf_result spf;
    const char *from_domain;
    struct dmarc_evidence *evidence;
    size_t evidence_count;
    struct dmarc_result dmarc;
};

/* From those options. Prints its own error; after false, return EX_USAGE. */
bool sender_prepare(struct cli *cli, const struct message_file *file,
                    struct sender_findings *found);

/* These do nothing unless it is wanted. */
void sender_check(struct sender_findings *found, const struct sig_context *context,
                  const struct headers *fields, const struct dkim_results *dkim);
void sender_print(struct cli *cli, const struct sender_findings *found);
void sender_add_json(struct cli *cli, const struct sender_findings *found, json_t *object);

#endif
