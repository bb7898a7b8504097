#include "watch/notice.h"

#include "queue/queue.h"
#include "util/clock.h"
#include "util/text.h"

#include <limits.h>
#include <unistd.h>

enum {
    SEND_MS = 60 * 1000,
    LINE_MAX_BYTES = 900 /* RFC 5322 allows 998 */
};

static const char *unless_empty(const char *text)
{
    return text[0] ? text : NULL;
}

void notice_log(const struct finding *finding)
{
    struct buf line = {0};
    buf_adds(&line, "watch");
    log_add_field(&line, "action", watch_action_name(finding->action));
    log_add_field(&line, "signal", watch_signal_name(finding->signal));
    log_add_field(&line, "rfid", unless_empty(finding->rfid));
    log_add_field(&line, "identity", unless_empty(finding->identity));
    log_add_field(&line, "customer", unless_empty(finding->customer));
    log_add_field(&line, "reason", finding->reason);
    log_line(line.failed ? "error: out of memory" : line.data);
    buf_free(&line);
}

static void add_printable(struct buf *out, const char *text)
{
    size_t start = out->len;
    text_add_printable(out, span_of(text), "");
    if (out->len - start <= LINE_MAX_BYTES)
        return;
    size_t end = start + LINE_MAX_BYTES;
    while ((out->data[end] & 0xc0) == 0x80)
        end--;
    buf_truncate(out, end);
    buf_adds(out, "...");
}

/* The operator pastes it into root's shell, and a tenant may have chosen it. */
static void add_shell_word(struct buf *out, const char *text)
{
    size_t plain = 0;
    while (ascii_is_alnum(text[plain]) || (text[plain] && strchr("@.-_+/", text[plain])))
        plain++;
    if (!text[plain]) {
        buf_adds(out, text);
        return;
    }
    buf_adds(out, "$'");
    text_add_printable(out, span_of(text), "'\\");
    buf_addc(out, '\'');
}

static void add_command(struct buf *out, const struct config *config, const char *command,
                        const char *target, const char *option)
{
    struct span name = span_of(target), kind;
    span_cut(&name, ' ', &kind);
    buf_adds(out, "    relayflow ");
    if (strcmp(config->path, CONFIG_DEFAULT_PATH) != 0) {
        buf_adds(out, "-c ");
        add_shell_word(out, config->path);
        buf_addc(out, ' ');
    }
    buf_addf(out, "%s --%.*s%c", command, SPAN_ARG(kind), span_starts(name, "-") ? '=' : ' ');
    add_shell_word(out, name.p);
    buf_addf(out, "%s\n", option);
}

static void add_row(struct buf *out, const char *name, const char *value)
{
    if (!value[0])
        return;
    buf_addf(out, "%-12s", name);
    add_printable(out, value);
    buf_addc(out, '\n');
}

static void add_stop(struct buf *out, const struct config *config, const struct incident *incident)
{
    static const char *const fates[] = {[WATCH_QUARANTINE] = "accepted and held",
                                        [WATCH_DEFER] = "deferred",
                                        [WATCH_REJECT] = "rejected"};
    const char *target = incident->finding.target;
    if (incident->blocked)
        buf_addf(out, "Its new mail is %s. ", fates[incident->finding.action]);
    buf_addf(out, "Messages held in the queue: %zu. Nothing was deleted.\n", incident->held_count);
    if (config->local_token != LOCAL_TOKEN_ACCOUNT && incident->finding.identity[0])
        buf_adds(out, "Mind: " QUEUE_LOGINS_ONLY ".\n");
    buf_adds(out, "\nTo see the held mail:\n");
    add_command(out, config, "queue", target, "");
    buf_adds(out, "\nIf it is spam, change the password or mend the site, then:\n");
    add_command(out, config, "queue", target, " --delete");
    add_command(out, config, "unblock", target, "");
    buf_adds(out, "\nIf it is honest mail:\n");
    add_command(out, config, "unblock", target, "");
    add_command(out, config, "queue", target, " --release");
}

static void add_advice(struct buf *out, const struct config *config, const struct finding *finding)
{
    buf_adds(out, "Nothing was stopped.\n");
    if (!finding->target[0]) {
        buf_adds(out,
                 "The reply above may name a blocklist. These refusals count against no flow.\n");
    } else if (!span_starts(span_of(finding->target), "flow ")) {
        buf_adds(out, "\nTo stop the flow and hold its queued mail:\n");
        add_command(out, config, "block", finding->target, " --hold");
    }
}

static void add_body(struct buf *out, const struct config *config, const struct incident *incident)
{
    const struct finding *finding = &incident->finding;
    char time[CLOCK_TEXT_SIZE], host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    add_row(out, "flow:", finding->target);
    add_row(out, "customer:", finding->customer);
    add_row(out, "identifier:", finding->rfid);
    add_row(out, "machine:", host);
    add_row(out, "time:", clock_format(finding->time, time));
    add_row(out, "signal:", watch_signal_name(finding->signal));
    add_row(out, "evidence:", finding->reason);
    add_row(out, "TROUBLE:", incident->trouble.text);
    buf_addc(out, '\n');
    if (incident_is_stop(incident))
        add_stop(out, config, incident);
    else
        add_advice(out, config, finding);
}

static void add_subject(struct buf *out, const struct incident *incident)
{
    buf_adds(out, !incident_is_stop(incident) ? "relayflow has a notice about "
                  : incident->blocked         ? "relayflow stopped "
                                              : "relayflow FAILED to stop ");
    size_t start = out->len;
    add_printable(out, finding_subject(&incident->finding));
    for (size_t i = start; i < out->len; i++) /* a header is ASCII */
        if (out->data[i] & 0x80)
            out->data[i] = '?';
    buf_addf(out, " (%s)\n", watch_signal_name(incident->finding.signal));
}

bool notice_send(const struct config *config, const struct incident *incident, struct child *child,
                 struct error *error)
{
    const char *to = config->watch.notify;
    const struct finding *finding = &incident->finding;
    const char *mailer[] = {"sendmail", "-i", "--", to, NULL};
    const char *program[] = {to,
                             watch_action_name(finding->action),
                             watch_signal_name(finding->signal),
                             finding->identity,
                             finding->rfid,
                             NULL};
    bool by_mail = to[0] != '/';
    struct buf text = {0};
    if (by_mail)
        buf_addf(&text,
                 "From: relayflow <postmaster@%s>\nTo: %s\nAuto-Submitted: auto-generated\n"
                 "MIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\n"
                 "Content-Transfer-Encoding: 8bit\nSubject: ",
                 config->domain, to);
    add_subject(&text, incident);
    buf_addc(&text, '\n');
    add_body(&text, config, incident);
    bool started = text.failed ? error_set(error, "out of memory")
                               : child_start(child, by_mail ? mailer : program, buf_span(&text),
                                             SEND_MS, error);
    buf_free(&text);
    return started;
}
