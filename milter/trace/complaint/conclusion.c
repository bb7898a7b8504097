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

static bool may_have_login(const struct clue *clue)
{
    return !clue->kind || is_kind(clue, FLOW_AUTH) || is_kind(clue, FLOW_LIST);
}

/* With key_access.logins = "any", all domains have one owner. */
static bool owns_key(const struct config *config, const struct clue *clue)
{
    struct flow flow = {.kind = is_kind(clue, FLOW_LOCAL) ? FLOW_LOCAL : FLOW_AUTH,
                        .customer = customer_of_domain(&config->customers, clue->customer),
                        .domain = clue->customer};
    return flow_owns(&flow, &config->customers, clue->signer) ||
           (may_have_login(clue) && config->key_access.logins == LOGINS_ANY);
}

static bool may_borrow_key(const struct config *config, const struct clue *clue)
{
    if (config->signing_table.count)
        return true;
    return is_kind(clue, FLOW_LOCAL)
               ? config->key_access.local == LOCAL_ANY
               : may_have_login(clue) && config->key_access.logins == LOGINS_SENDER;
}

/* A customer may hold a copy of its own key, or publish another, and could write any identifier
 * under it. */
static void check_key(const struct config *config, struct clue *clue)
{
    if (!clue->signer || clue->by_relay || clue->key_in_log)
        return;
    if (clue->unlisted_key) {
        clue->proof = PROOF_NOT_OURS;
        clue->detail = "neither the configuration nor the log has a key with that selector; if it "
                       "is a retired key of ours, list it in keys with its not_after";
    }
    if (!clue->customer || clue->proof > PROOF_BODY_CHANGED || owns_key(config, clue))
        return;
    clue->lent_key = may_borrow_key(config, clue);
    if (clue->lent_key) {
        clue->detail = "the settings may have given the flow that domain's key, but so far no log "
                       "shows it, and whoever else holds the key could have made this";
    } else {
        clue->proof = PROOF_NOT_OURS;
        clue->detail = "this flow does not own that domain, and no log shows that the relay gave "
                       "it that key";
    }
}

static bool says_more(const struct clue *clue, const struct clue *other)
{
    const struct identifier *whole = &clue->identifier, *part = &other->identifier;
    return !other->customer || (!part->local_token[0] && whole->local_token[0] &&
                                (strcmp(part->domain_token, whole->domain_token) == 0 ||
                                 strcmp(part->domain_token, whole->local_token) == 0));
}

/* Broken text gives halves of identifiers, and words that only look like one. */
static void drop_scraps(struct inquiry *inquiry)
{
    for (size_t i = inquiry->count; i-- > 0;) {
        const struct clue *scrap = inquiry->clues[i];
        bool is_guess =
            scrap->source == SOURCE_TEXT || (scrap->source == SOURCE_TYPED && inquiry->mail_name);
        bool covered = false;
        for (size_t k = 0; is_guess && k < inquiry->count; k++)
            covered |= inquiry->clues[k]->customer && says_more(inquiry->clues[k], scrap);
        if (covered)
            inquiry_drop(inquiry, i);
    }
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
    return conclusion_is_proven(clue) && !clue->lent_key &&
           !(clue->shared && conclusion_account(clue));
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
    drop_scraps(inquiry);
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *clue = inquiry->clues[i];
        check_key(inquiry->config, clue);
        share_among_posters(clue);
        if (clue->account_count)
            qsort(clue->accounts, clue->account_count, sizeof(struct account *), likeliest_first);
    }
    sort_clues(inquiry);
    if (!inquiry->count || !inquiry->clues[0]->customer)
        return NULL;
    for (size_t i = 1; i < inquiry->count; i++) {
        if (is_rival(inquiry->clues[0], inquiry->clues[i])) {
            inquiry_remark(
                inquiry, &inquiry->notes, "%s",
                inquiry->mail_name
                    ? "Mail of several flows had that name; narrow it with --since."
                    : "More than one of our flows is named. Anybody can attach another's "
                      "genuine mail, so see which message the complaint is about.");
            return NULL;
        }
    }
    return inquiry->clues[0];
}
