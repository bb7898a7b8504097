#include "trace/complaint/conclusion.h"

#include <stdlib.h>

bool conclusion_is_proven(const struct clue *clue)
{
    return clue->proof <= PROOF_BODY_MISSING;
}

static bool is_kind(const struct clue *clue, enum flow_kind kind)
{
    return clue->kind && strcmp(clue->kind, flow_kind_name(kind)) == 0;
}

/* A customer may hold a copy of its own key, and could write another's identifier under it. */
static void check_ownership(struct inquiry *inquiry, struct clue *clue)
{
    const struct config *config = inquiry->config;
    if (!clue->signer || !clue->customer || clue->proof > PROOF_BODY_CHANGED ||
        span_is(span_of(config->domain), clue->signer))
        return;
    struct flow flow = {.kind = is_kind(clue, FLOW_LOCAL) ? FLOW_LOCAL : FLOW_AUTH,
                        .customer = customer_of_domain(&config->customers, clue->customer),
                        .domain = clue->customer};
    if (flow_owns(&flow, &config->customers, clue->signer))
        return;
    clue->proof = PROOF_NOT_OURS;
    clue->detail = "this flow does not own that domain, so the relay would not give it that key";
}

static int likeliest_first(const void *left, const void *right)
{
    const struct account *a = *(struct account *const *)left;
    const struct account *b = *(struct account *const *)right;
    if (!a->this_message != !b->this_message)
        return a->this_message ? -1 : 1;
    if (a->tally.messages != b->tally.messages)
        return a->tally.messages > b->tally.messages ? -1 : 1;
    int order = strcmp(a->name, b->name);
    return order ? order : strcmp(a->login, b->login);
}

/* A list has one identifier for all who post to it, so the log may show some of them and lack the
 * one in question. Those that it shows replace the bare list that the configuration gave. */
static void share_among_posters(struct clue *clue)
{
    bool posted = false;
    for (size_t i = 0; is_kind(clue, FLOW_LIST) && i < clue->account_count; i++)
        posted |= clue->accounts[i]->login[0] != '\0';
    if (!posted)
        return;
    size_t kept = 0;
    for (size_t i = 0; i < clue->account_count; i++)
        if (clue->accounts[i]->tally.messages)
            clue->accounts[kept++] = clue->accounts[i];
    clue->account_count = kept;
    clue->shared = true;
}

const struct account *conclusion_account(const struct clue *clue)
{
    size_t count = clue->account_count;
    if (count == 1 && !clue->shared)
        return clue->accounts[0];
    if (count && clue->accounts[0]->this_message &&
        (count == 1 || !clue->accounts[1]->this_message))
        return clue->accounts[0];
    return NULL;
}

bool conclusion_may_act_on(const struct clue *clue)
{
    return conclusion_is_proven(clue) && !(clue->shared && conclusion_account(clue));
}

/* Our own bounce, or a report that reached the abuse desk through a forwarding address. */
static bool is_wrapper(const struct clue *clue)
{
    return clue->in_report && (is_kind(clue, FLOW_LOCAL) || is_kind(clue, FLOW_FORWARD));
}

static int rank_of(const struct clue *clue)
{
    return !clue->customer ? 2 : is_wrapper(clue);
}

static bool comes_before(const struct clue *a, const struct clue *b)
{
    if (rank_of(a) != rank_of(b))
        return rank_of(a) < rank_of(b);
    return a->proof != b->proof ? a->proof < b->proof : a->message > b->message;
}

static void sort_clues(struct inquiry *inquiry)
{
    for (size_t i = 1; i < inquiry->count; i++) {
        struct clue *clue = inquiry->clues[i];
        size_t at = i;
        for (; at > 0 && comes_before(clue, inquiry->clues[at - 1]); at--)
            inquiry->clues[at] = inquiry->clues[at - 1];
        inquiry->clues[at] = clue;
    }
}

static bool is_rival(const struct clue *first, const struct clue *other)
{
    return rank_of(other) == rank_of(first) &&
           (other->proof <= PROOF_BODY_CHANGED || first->proof > PROOF_BODY_CHANGED) &&
           strcmp(other->identifier.text, first->identifier.text) != 0;
}

const struct clue *conclusion_draw(struct inquiry *inquiry)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *clue = inquiry->clues[i];
        check_ownership(inquiry, clue);
        share_among_posters(clue);
        if (clue->account_count)
            qsort(clue->accounts, clue->account_count, sizeof(struct account *), likeliest_first);
    }
    sort_clues(inquiry);
    if (!inquiry->count || !inquiry->clues[0]->customer)
        return NULL;
    for (size_t i = 1; i < inquiry->count; i++) {
        if (is_rival(inquiry->clues[0], inquiry->clues[i])) {
            inquiry_remark(inquiry, &inquiry->notes,
                           "More than one of our flows is named. Anybody can attach another's "
                           "genuine mail, so see which message the complaint is about.");
            return NULL;
        }
    }
    return inquiry->clues[0];
}
