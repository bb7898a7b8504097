#include "watch/bounces.h"

#include "util/clock.h"

#include <math.h>

static const float odds_ratio = 7;

/* A flow that is refused at just the tolerated share reaches a sum less than once in e^sum
 * recipients. A busy flow has more tries, so it must reach more. */
static float threshold(const struct bounces *bounces)
{
    return 12 + 2 * logf(1 + bounces->today / 100);
}

/* So that the typos of a year do not add up. */
static const float forgiven_each_day = 1;

enum {
    MIN_MESSAGES = 3, /* one message to an old address book is no pattern */
    FLIGHT_SECONDS = 30
};

/* RFC 3463, and what the large receivers make of it. 5.0.0 is the MTA's for a reply without a code.
 */
bool bounces_fate(const char *dsn, enum fate *fate)
{
    static const char *const neutral[] = {"5.2.2", "5.2.3", "5.3.4", "5.4.6", "5.4.7", "5.6.7"};
    static const char *const unknown[] = {"5.2.1", "5.4.1", "5.4.4", "5.5.0"};
    struct span code = span_of(dsn);
    for (size_t i = 0; i < ARRAY_LEN(neutral); i++)
        if (span_is(code, neutral[i]))
            return false;
    bool recipient =
        span_starts(code, "5.1.") && !span_is(code, "5.1.7") && !span_is(code, "5.1.8");
    for (size_t i = 0; i < ARRAY_LEN(unknown); i++)
        recipient |= span_is(code, unknown[i]);
    *fate = recipient ? FATE_UNKNOWN : FATE_SPAM;
    return span_starts(code, "5.");
}

/* A remote server writes this text, so it can only ever speak for a flow. */
bool bounces_blames_relay(const char *reply)
{
    static const char *const lists[] = {"blocked using", "blocklist", "block list", "blacklist",
                                        "spamhaus"};
    static const char *const of_the_mail[] = {"URL", "URI", "DBL", "content", "sender", "Sender"};
    bool listed = false;
    for (size_t i = 0; i < ARRAY_LEN(lists); i++)
        listed |= strcasestr(reply, lists[i]) != NULL;
    for (size_t i = 0; listed && i < ARRAY_LEN(of_the_mail); i++)
        listed = !strstr(reply, of_the_mail[i]);
    return listed;
}

static void add_to_sum(struct bounce_run *run, float step)
{
    run->sum += step;
    if (run->sum <= 0)
        *run = (struct bounce_run){0};
}

static void advance(struct bounces *bounces, time_t time)
{
    time_t elapsed = time - bounces->latest;
    if (elapsed <= 0)
        return;
    bounces->latest = time;
    bounces->in_flight = faded(bounces->in_flight, elapsed, FLIGHT_SECONDS);
    bounces->today = faded(bounces->today, elapsed, DAY);
    add_to_sum(&bounces->all, -forgiven_each_day * (float)elapsed / DAY);
    add_to_sum(&bounces->spam, -forgiven_each_day * (float)elapsed / DAY);
}

void bounces_add_message(struct bounces *bounces, time_t time, uint64_t recipients)
{
    advance(bounces, time);
    bounces->in_flight += (float)recipients;
    bounces->today += (float)recipients;
}

void bounces_add_deferral(struct bounces *bounces)
{
    bounces->all.deferrals += bounces->all.sum > 0;
    bounces->spam.deferrals += bounces->spam.sum > 0;
}

static void add_recipient(struct bounce_run *run, const struct attempt *attempt, bool refused,
                          float usual)
{
    if (!refused && run->sum <= 0)
        return;
    run->since = run->recipients++ ? run->since : attempt->time;
    if (refused) {
        run->refusals++;
        run->messages += run->serial != attempt->serial;
        run->serial = attempt->serial;
        run->domain = run->lead ? run->domain : attempt->domain;
        run->lead = run->domain == attempt->domain ? run->lead + 1 : run->lead - 1;
    }
    add_to_sum(run, logf((refused ? odds_ratio : 1) / (1 + (odds_ratio - 1) * fminf(usual, 1))));
}

/* The test takes the recipients for a random sample, and in two ways they are not. Refusals come
 * back faster than acceptances, so mail that is under way or deferred must be able to explain them.
 * And one domain's addresses die together, so they are set against all of the day's mail. */
static bool is_fair_sample(const struct bounces *bounces, const struct bounce_run *run,
                           float tolerated)
{
    float all = fmaxf((float)run->recipients + (float)run->deferrals, bounces->in_flight);
    if (2 * run->lead > run->refusals)
        all = fmaxf(all, bounces->today);
    return (float)run->refusals >= 2 * tolerated * all &&
           is_beyond_chance((float)run->refusals, tolerated * all);
}

static bool is_proven(const struct bounces *bounces, const struct bounce_run *run,
                      const struct watch_settings *settings, double tolerated)
{
    return run->sum >= threshold(bounces) && run->refusals >= settings->min_bounces &&
           run->messages >= MIN_MESSAGES && is_fair_sample(bounces, run, (float)tolerated);
}

bool bounces_add(struct bounces *bounces, const struct watch_settings *settings,
                 const struct attempt *attempt, struct peer_shares peers, struct buf *reason)
{
    advance(bounces, attempt->time);
    add_recipient(&bounces->all, attempt, attempt->fate != FATE_ACCEPTED,
                  fmaxf((float)settings->bounce_share, peers.unknown + peers.spam));
    if (attempt->fate != FATE_UNKNOWN)
        add_recipient(&bounces->spam, attempt, attempt->fate == FATE_SPAM,
                      fmaxf((float)settings->spam_share, peers.spam));

    bool spam = is_proven(bounces, &bounces->spam, settings, settings->spam_share);
    if (attempt->fate == FATE_ACCEPTED ||
        (!spam && !is_proven(bounces, &bounces->all, settings, settings->bounce_share)))
        return false;
    const struct bounce_run *run = spam ? &bounces->spam : &bounces->all;
    char since[CLOCK_TEXT_SIZE];
    buf_addf(reason, "%u of %u recipients refused its mail %s since %s, where %g%% is tolerated",
             run->refusals, run->recipients, spam ? "as spam" : "for good",
             clock_format(run->since, since),
             100 * (spam ? settings->spam_share : settings->bounce_share));
    bounces->all = bounces->spam = (struct bounce_run){0};
    return true;
}
