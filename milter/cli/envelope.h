/* The SMTP session that a command pretends a message came by. */
#ifndef CLI_ENVELOPE_H
#define CLI_ENVELOPE_H

#include "cli/cli.h"
#include "cli/message_io.h"
#include "engine/message.h"

/* clang-format off */
#define CLI_ENVELOPE_OPTIONS \
    {"login", "LOGIN", "the SMTP AUTH login"}, \
    {"user", "USER", "the Unix user, by name or number, that ran sendmail(1)"}, \
    {"client", "IP", "the client's address (default: none, as for sendmail(1))"}, \
    {"rcpt", "ADDRESS", "a recipient; may be repeated"}, \
    {"mail-from", "ADDRESS", "the envelope sender (default: Return-Path, else From)"}, \
    {"helo", "NAME", "the client's HELO name"}, \
    {"service", "NAME", "the MTA service, as list_services names it"}, \
    {"cert-name", "NAME", "the common name of a client certificate that the MTA verified"}
/* clang-format on */

/* From those options; the recipients are cli_values(cli, "rcpt"). Prints its own error; after
 * false, return EX_USAGE. */
bool cli_envelope(struct cli *cli, const struct message_file *file, struct envelope *envelope);

/* The exit code for an action: 0, 1 for reject, EX_TEMPFAIL for defer. */
int cli_exit_code(enum action action);

#endif
