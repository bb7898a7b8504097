#include "trace/log/program.h"

static struct span last_part(struct span program)
{
    const char *slash = program.len ? memrchr(program.p, '/', program.len) : NULL;
    return slash ? span_skip(program, (size_t)(slash - program.p) + 1) : (struct span){0};
}

/* syslog_name is free, but each daemon adds its own name to it. */
struct span program_postfix_daemon(struct span program)
{
    static const char *const daemons[] = {
        "smtp",  "qmgr",    "smtpd", "cleanup", "lmtp",  "local", "virtual", "pipe",      "pickup",
        "error", "discard", "retry", "bounce",  "defer", "trace", "oqmgr",   "postsuper", "qmqpd"};
    struct span name = last_part(program);
    for (size_t i = 0; i < ARRAY_LEN(daemons) && name.len; i++)
        if (name.p[0] == daemons[i][0] && span_is(name, daemons[i]))
            return name;
    return (struct span){0};
}

enum program_kind program_kind_of(struct span program)
{
    static const char *const filters[] = {
        "amavis",   "dovecot", "rspamd",     "spamd",   "opendkim",    "openarc", "opendmarc",
        "postgrey", "exim",    "mimedefang", "postfwd", "MailScanner", "milter",  "policyd"};
    if (!program.len)
        return PROGRAM_UNNAMED;
    if (program_postfix_daemon(program).len)
        return PROGRAM_POSTFIX;
    /* journalctl -o with-unit names the unit instead. */
    if (span_is(program, "relayflowd") || span_is(program, "relayflow.service") ||
        span_is(program, "relayflowd.service"))
        return PROGRAM_DAEMON;
    if (span_is(program, "relayflow") || span_starts(program, "relayflow-"))
        return PROGRAM_TOOL;
    if (span_starts(program, "postfix"))
        return last_part(program).len ? PROGRAM_MAIL_FILTER : PROGRAM_POSTFIX;
    if (span_starts(program, "sendmail") || span_starts(program, "sm-"))
        return PROGRAM_SENDMAIL;
    for (size_t i = 0; i < ARRAY_LEN(filters); i++)
        if (span_starts(program, filters[i]))
            return PROGRAM_MAIL_FILTER;
    return PROGRAM_OTHER;
}
