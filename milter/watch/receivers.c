#include "watch/receivers.h"

#include "watch/finding.h"

#include <stdlib.h>

enum {
    SETS = 4096,
    WAYS = 4,
    PEERS = 48,       /* enough to tell 30% from 10% */
    PEER_PRIOR = 8,   /* imagined flows that were accepted, so that two or three prove little */
    ESTABLISHED = 8,  /* flows that have written to it */
    FRESH = 6 * HOUR, /* older outcomes say nothing about the present */
    CROWD = 3,        /* flows refused in a row that make it the receiver's doing */
    SHORT_STREAK = 3,
    PROMPTLY = 10 * MINUTE,
    NOTICE_STREAK = 10, /* refusals in a row that are worth a notice, of a crowd */
    LONE_NOTICE_STREAK = 50
};

/* The latest outcome of one flow, so that no flow outweighs another however much it sends. */
struct peer {
    uint32_t flow; /* 0 for none */
    uint32_t minute : 30;
    uint32_t fate : 2;
};

/* The refusals since the receiver last accepted anything. */
struct streak {
    uint32_t length;
    uint32_t flow_count;
    uint32_t flows[CROWD];
    uint32_t
        singled_out; /* a flow that had the last streak to itself, until another was accepted */
    uint32_t waiting_count;
    struct attempt waiting[RECEIVER_WAITING_MAX];
};

struct receiver {
    uint64_t name;
    time_t latest;
    time_t noticed;
    uint32_t peer_count;
    struct peer peers[PEERS];
    struct streak streak;
};

struct receivers {
    struct receiver relay; /* all of them together */
    struct receiver sets[SETS][WAYS];
};

struct receivers *receivers_new(void)
{
    return calloc(1, sizeof(struct receivers));
}

void receivers_free(struct receivers *receivers)
{
    free(receivers);
}

static uint32_t short_name(uint64_t flow)
{
    return (uint32_t)flow | 1;
}

/* `kept` is in use, and must stay. */
static struct receiver *find(struct receivers *receivers, uint64_t name, time_t now,
                             const struct receiver *kept)
{
    struct receiver *set = receivers->sets[name % SETS], *least = NULL;
    for (struct receiver *each = set; each < set + WAYS; each++) {
        if (each->name == name) {
            if (now - each->latest > FRESH)
                each->streak = (struct streak){0};
            return each;
        }
        if (each != kept &&
            (!least || each->peer_count < least->peer_count ||
             (each->peer_count == least->peer_count && each->latest < least->latest)))
            least = each;
    }
    *least = (struct receiver){.name = name};
    return least;
}

struct census {
    unsigned flows;
    unsigned by_fate[FATE_SPAM + 1];
};

/* Stores the outcome, and counts those of the other flows. */
static struct census meet_peers(struct receiver *receiver, const struct attempt *attempt)
{
    struct census census = {0};
    struct peer own = {short_name(attempt->flow), (uint32_t)(attempt->time / MINUTE) & 0x3fffffff,
                       attempt->fate & 3};
    struct peer *place = NULL, *oldest = receiver->peers;
    for (struct peer *each = receiver->peers; each < receiver->peers + receiver->peer_count;
         each++) {
        if (each->minute < oldest->minute)
            oldest = each;
        if (each->flow == own.flow) {
            place = each;
        } else if (each->flow && each->minute + FRESH / MINUTE >= own.minute) {
            census.flows++;
            census.by_fate[each->fate]++;
        }
    }
    if (!place)
        place = receiver->peer_count < PEERS ? &receiver->peers[receiver->peer_count++] : oldest;
    *place = own;
    receiver->latest = attempt->time;
    return census;
}

/* One flow is left out, since it may be another hijacker. */
static void raise_share(float *share, unsigned refused, unsigned flows)
{
    float found = refused ? (float)(refused - 1) / (float)(flows + PEER_PRIOR) : 0;
    *share = found > *share ? found : *share;
}

static void raise_shares(struct peer_shares *shares, const struct census *census)
{
    raise_share(&shares->unknown, census->by_fate[FATE_UNKNOWN], census->flows);
    raise_share(&shares->spam, census->by_fate[FATE_SPAM], census->flows);
}

/* A long streak may be a refusal of the relay that has just ended, so it confirms less. */
static void end_streak(struct streak *streak, const struct attempt *accepted,
                       struct assessment *assessment)
{
    bool long_one = streak->length > RECEIVER_WAITING_MAX + 1;
    size_t room = streak->flow_count >= (long_one ? 2 : CROWD) ? 0
                  : long_one                                   ? RECEIVER_WAITING_MAX / 2
                                                               : RECEIVER_WAITING_MAX;
    for (size_t i = 0; i < streak->waiting_count && i < room; i++)
        if (streak->length <= SHORT_STREAK || accepted->time - streak->waiting[i].time <= PROMPTLY)
            assessment->confirmed[assessment->confirmed_count++] = streak->waiting[i];
    if (streak->flow_count == 1 && streak->length > SHORT_STREAK)
        streak->singled_out = streak->flows[0];
    if (streak->singled_out == short_name(accepted->flow))
        streak->singled_out = 0;
    streak->length = streak->flow_count = streak->waiting_count = 0;
}

static void extend_streak(struct streak *streak, uint64_t flow)
{
    streak->length++;
    if (streak->singled_out != short_name(flow))
        streak->singled_out = 0;
    for (size_t i = 0; i < streak->flow_count; i++)
        if (streak->flows[i] == short_name(flow))
            return;
    if (streak->flow_count < CROWD)
        streak->flows[streak->flow_count++] = short_name(flow);
}

/* That there is no such recipient is believed, unless a receiver that many flows use says so of
 * everyone, as has happened when its directory failed. */
static bool is_in_doubt(const struct receiver *receiver, const struct attempt *attempt,
                        bool all_refused)
{
    if (receiver->streak.length < 2 || receiver->streak.singled_out)
        return false;
    return attempt->fate == FATE_SPAM || receiver->streak.flow_count >= CROWD ||
           (receiver->peer_count >= ESTABLISHED && !all_refused);
}

static void add_waiting(struct streak *streak, const struct attempt *attempt)
{
    if (streak->waiting_count == RECEIVER_WAITING_MAX)
        memmove(streak->waiting, streak->waiting + 1, --streak->waiting_count * sizeof *attempt);
    streak->waiting[streak->waiting_count++] = *attempt;
}

/* How many flows the receiver refuses, if that is news. */
static unsigned refused_flows(struct receiver *receiver, const struct census *others,
                              const struct attempt *attempt)
{
    const struct streak *streak = &receiver->streak;
    unsigned alike = 1 + others->by_fate[attempt->fate];
    bool most = alike >= NOTICE_STREAK && 2 * alike > others->flows;
    bool all = streak->length >= (streak->flow_count >= CROWD ? NOTICE_STREAK : LONE_NOTICE_STREAK);
    if (attempt->fate == FATE_SPAM ? !most && !all : !most || !all)
        return 0;
    bool news = !receiver->noticed || attempt->time - receiver->noticed >= EPISODE_GAP;
    receiver->noticed = attempt->time;
    return news ? alike : 0;
}

void receivers_assess(struct receivers *receivers, const struct attempt *attempt, bool all_refused,
                      struct assessment *assessment)
{
    /* One provider serves many domains, and one smarthost all of them: so both are looked at. */
    const uint64_t names[] = {attempt->domain, attempt->server};
    struct receiver *receiver = NULL;
    *assessment = (struct assessment){.counts = true};
    for (size_t i = 0; i < ARRAY_LEN(names) && names[i]; i++) {
        receiver = find(receivers, names[i], attempt->time, receiver);
        struct census others = meet_peers(receiver, attempt);
        raise_shares(&assessment->peers, &others);
        if (attempt->fate == FATE_ACCEPTED) {
            end_streak(&receiver->streak, attempt, assessment);
            continue;
        }
        extend_streak(&receiver->streak, attempt->flow);
        if (assessment->counts && is_in_doubt(receiver, attempt, all_refused)) {
            assessment->counts = false;
            add_waiting(&receiver->streak, attempt);
        }
        unsigned flows = refused_flows(receiver, &others, attempt);
        assessment->refused_flows = flows ? flows : assessment->refused_flows;
    }
    if (!assessment->counts)
        return;
    /* A blocklist makes many small receivers refuse, of which each is seen too seldom. */
    struct census others = meet_peers(&receivers->relay, attempt);
    raise_shares(&assessment->peers, &others);
    if (attempt->fate == FATE_SPAM && !assessment->refused_flows)
        assessment->refused_flows = refused_flows(&receivers->relay, &others, attempt);
}

static void forget_peer(struct receiver *receiver, uint32_t flow)
{
    for (size_t i = 0; i < receiver->peer_count; i++)
        if (receiver->peers[i].flow == flow)
            receiver->peers[i] = (struct peer){0};
}

void receivers_forget_flow(struct receivers *receivers, uint64_t flow)
{
    forget_peer(&receivers->relay, short_name(flow));
    for (size_t i = 0; i < SETS; i++)
        for (size_t k = 0; k < WAYS; k++)
            forget_peer(&receivers->sets[i][k], short_name(flow));
}
