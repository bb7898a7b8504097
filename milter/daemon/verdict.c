#include "daemon/verdict.h"

#include "daemon/libmilter/waiting.h"
#include "daemon/metrics.h"
#include "util/clock.h"

/* libmilter takes name and value apart, and folds as bare LF. */
static bool insert_field(const struct connection *connection, SMFICTX *context,
                         const struct header *field, struct buf *scratch)
{
    struct span rest = span_skip(field->value, connection->steps & SMFIP_HDR_LEADSPC ? 0 : 1);
    struct span part;
    buf_truncate(scratch, 0);
    buf_add_span(scratch, field->name);
    buf_addc(scratch, '\0');
    while (rest.len) {
        span_cut(&rest, '\r', &part);
        buf_add_span(scratch, part);
    }
    return !scratch->failed && smfi_insheader(context, 0, scratch->data,
                                              scratch->data + field->name.len + 1) == MI_SUCCESS;
}

static bool edit(const struct connection *connection, SMFICTX *context,
                 const struct outcome *outcome, struct buf *scratch)
{
    for (size_t i = 0; i < outcome->removal_count; i++)
        if (smfi_chgheader(context, (char *)outcome->removals[i].name,
                           (int)outcome->removals[i].occurrence, NULL) != MI_SUCCESS)
            return false;
    for (size_t i = outcome->added.count; i-- > 0;)
        if (!insert_field(connection, context, &outcome->added.fields[i], scratch))
            return false;
    return outcome->action != ACTION_QUARANTINE ||
           smfi_quarantine(context, (char *)outcome->reply_text) == MI_SUCCESS;
}

/* MTAs read the text as a format, so "%" is doubled. */
static sfsistat refuse(SMFICTX *context, const struct outcome *outcome)
{
    char text[480];
    size_t len = 0;
    for (const char *c = outcome->reply_text; *c && len < sizeof text - 2; c++) {
        if (*c == '%')
            text[len++] = '%';
        text[len++] = (char)(*c >= ' ' && *c <= '~' ? *c : '?');
    }
    text[len] = '\0';
    smfi_setreply(context, (char *)outcome->reply_code, (char *)outcome->reply_status, text);
    return outcome->action == ACTION_REJECT ? SMFIS_REJECT : SMFIS_TEMPFAIL;
}

static sfsistat defer_unstarted(const struct connection *connection, const char *queue_id)
{
    const struct outcome outcome = {.action = ACTION_DEFER, .internal_failure = true};
    log_info("%s: action=defer flow=none reason=\"%s\"", queue_id ? queue_id : "NOQUEUE",
             connection->refusal ? connection->refusal : "the MTA skipped MAIL FROM");
    metrics_count_message(&outcome, 0);
    return SMFIS_TEMPFAIL;
}

/* Under no queue id: the message may yet be queued for others, and has its own line then. */
sfsistat verdict_refuse_recipient(SMFICTX *context, const struct outcome *refusal)
{
    struct buf line = {0};
    outcome_describe(refusal, NULL, &line);
    log_line(line.failed ? "NOQUEUE: action=defer flow=none reason=\"out of memory\"" : line.data);
    sfsistat status = line.failed ? SMFIS_TEMPFAIL : refuse(context, refusal);
    buf_free(&line);
    metrics_count_message(refusal, 0);
    return status;
}

sfsistat verdict_deliver(const struct connection *connection, SMFICTX *context)
{
    struct message *message = connection->message;
    const char *queue_id = smfi_getsymval(context, "i");
    if (!message)
        return defer_unstarted(connection, queue_id);

    int64_t start = clock_us();
    struct buf text = {0};
    waiting_allow(context);
    const struct outcome *outcome = message_finish(message);
    if (!action_refuses(outcome->action) && !edit(connection, context, outcome, &text))
        message_defer(message, "the header edits could not be sent to the MTA");
    buf_free(&text);

    outcome_describe(outcome, queue_id, &text);
    if (text.failed) {
        message_defer(message, "out of memory");
        log_info("%s: action=defer flow=none reason=\"out of memory\"",
                 queue_id ? queue_id : "NOQUEUE");
    } else if (!log_line(text.data) && !action_refuses(outcome->action)) {
        message_unlogged(message);
    }
    buf_free(&text);
    metrics_count_message(outcome, clock_us() - start);
    return action_refuses(outcome->action) ? refuse(context, outcome) : SMFIS_CONTINUE;
}
