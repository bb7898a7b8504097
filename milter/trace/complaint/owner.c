#include "trace/complaint/owner.h"

#include "mail/message_id.h"
#include "trace/complaint/mention.h"

/* A flow that may be the one. Its strings last, and are "" where they do not apply. */
struct suspect {
    const char *customer, *kind, *name, *login;
};

enum fit {
    FIT_NONE,
    FIT_CUSTOMER, /* the domain tokens agree, the local ones do not */
    FIT_WHOLE_CUSTOMER,
    FIT_FLOW
};

static enum fit fit_of(const struct clue *clue, const struct identifier *identifier)
{
    const char *domain = clue->identifier.domain_token;
    const char *local = clue->identifier.local_token;
    if (clue->either && strcmp(domain, identifier->local_token) == 0)
        return FIT_FLOW;
    if (domain[0] && strcmp(domain, identifier->domain_token) != 0)
        return FIT_NONE;
    if (!local[0])
        return FIT_WHOLE_CUSTOMER;
    return strcmp(local, identifier->local_token) == 0 ? FIT_FLOW
           : domain[0]                                 ? FIT_CUSTOMER
                                                       : FIT_NONE;
}

static bool has_name(const char *kind)
{
    return strcmp(kind, flow_kind_name(FLOW_AUTH)) == 0 ||
           strcmp(kind, flow_kind_name(FLOW_USER)) == 0 ||
           strcmp(kind, flow_kind_name(FLOW_LIST)) == 0;
}

static bool is_named_already(const struct inquiry *inquiry, const char *token)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        const struct identifier *known = &inquiry->clues[i]->identifier;
        if (strcmp(known->domain_token, token) == 0 || strcmp(known->local_token, token) == 0)
            return true;
    }
    return false;
}

/* A word of the input is a clue once it turns out to be a token of ours. */
static void look_for_tokens(struct inquiry *inquiry, const struct identifier *identifier)
{
    const char *const tokens[] = {identifier->local_token, identifier->domain_token};
    const char *const names[] = {identifier->text, identifier->domain_token};
    for (size_t i = 0; i < ARRAY_LEN(tokens); i++) {
        if (!mention_has(inquiry, tokens[i]) || is_named_already(inquiry, tokens[i]))
            continue;
        struct clue clue = {.source = SOURCE_TEXT, .proof = PROOF_NONE};
        struct error error;
        if (identifier_read(span_of(names[i]), &clue.identifier, &error))
            inquiry_add(inquiry, &clue);
    }
}

/* Notes in each clue what this identifier of the suspect tells. Returns a bit for each clue that
 * the suspect sends under. */
static uint64_t compare(struct inquiry *inquiry, const struct suspect *suspect,
                        const struct identifier *identifier, const char *secret, bool by_kind)
{
    uint64_t fitting = 0;
    look_for_tokens(inquiry, identifier);
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *clue = inquiry->clues[i];
        enum fit fit = fit_of(clue, identifier);
        if (fit == FIT_NONE)
            continue;
        if (!clue->customer)
            clue->customer = suspect->customer;
        if (!clue->secret)
            clue->secret = secret;
        if (fit == FIT_FLOW && !clue->kind)
            clue->kind = suspect->kind;
        if (fit == FIT_WHOLE_CUSTOMER || (fit == FIT_FLOW && by_kind && has_name(suspect->kind)))
            clue->shared = true;
        if (fit != FIT_CUSTOMER)
            fitting |= UINT64_C(1) << i;
    }
    return fitting;
}

static uint64_t derive(struct inquiry *inquiry, const struct suspect *suspect,
                       enum local_token style)
{
    const struct config *config = inquiry->config;
    uint64_t fitting = 0;
    for (size_t i = 0; i < config->secret_count; i++) {
        struct identifier identifier;
        const char *file = i ? config->retired_secret_files.items[i - 1] : config->secret_file;
        if (identifier_derive(config->secrets[i], style, suspect->customer, suspect->kind,
                              suspect->name, &identifier))
            fitting |= compare(inquiry, suspect, &identifier, file, style == LOCAL_TOKEN_MECHANISM);
        else
            inquiry->arena->failed = true;
    }
    return fitting;
}

static struct account *account_of(struct arena *arena, struct clue *clue,
                                  const struct suspect *suspect)
{
    struct span key =
        span_of(arena_printf(arena, "%s\n%s\n%s", suspect->kind, suspect->name, suspect->login));
    struct account *account = map_get(&clue->account_index, key);
    if (account)
        return account;
    account = arena_alloc(arena, sizeof *account);
    if (arena->failed || !map_put(&clue->account_index, key, account)) {
        arena->failed = true;
        return NULL;
    }
    *account =
        (struct account){.kind = suspect->kind, .name = suspect->name, .login = suspect->login};
    struct account **accounts =
        arena_grow(arena, clue->accounts, clue->account_count, sizeof(struct account *));
    if (!accounts)
        return NULL;
    accounts[clue->account_count++] = account;
    clue->accounts = accounts;
    return account;
}

static void try_named(struct inquiry *inquiry, const char *customer, enum flow_kind kind,
                      const char *name)
{
    struct suspect suspect = {customer, flow_kind_name(kind), name, kind == FLOW_AUTH ? name : ""};
    uint64_t fitting = derive(inquiry, &suspect, LOCAL_TOKEN_ACCOUNT);
    for (size_t i = 0; i < inquiry->count; i++)
        if ((fitting >> i & 1) && !inquiry->clues[i]->shared)
            account_of(inquiry->arena, inquiry->clues[i], &suspect);
}

/* By name or number, as this machine knows it. */
static void try_user(struct inquiry *inquiry, const char *text)
{
    struct flow_facts facts = {0};
    if (!user_identify(inquiry->arena, text, &facts.user) || inquiry->arena->failed)
        return;
    struct flow flow = flow_choose(inquiry->arena, &inquiry->config->customers, &facts);
    try_named(inquiry, flow.domain, FLOW_USER, flow.name);
}

static void try_flows(struct inquiry *inquiry, const char *domain, const struct customer *customer)
{
    for (enum flow_kind kind = FLOW_NONE + 1; kind < FLOW_KIND_COUNT; kind++)
        derive(inquiry, &(struct suspect){domain, flow_kind_name(kind), "", ""},
               LOCAL_TOKEN_MECHANISM);
    for (size_t i = 0; customer && i < customer->logins.count; i++)
        try_named(inquiry, domain, FLOW_AUTH, customer->logins.items[i]);
    for (size_t i = 0; customer && i < customer->users.count; i++)
        try_user(inquiry, customer->users.items[i]);
    for (size_t i = 0; customer && i < customer->lists.count; i++)
        try_named(inquiry, domain, FLOW_LIST, customer->lists.items[i]);
}

static void try_login(struct inquiry *inquiry, const char *login)
{
    struct flow flow = flow_choose(inquiry->arena, &inquiry->config->customers,
                                   &(struct flow_facts){.login = login});
    if (inquiry->arena->failed)
        return;
    try_flows(inquiry, flow.domain, NULL);
    try_named(inquiry, flow.domain, FLOW_AUTH, flow.name);
}

static bool wants(const struct inquiry *inquiry, const char *domain, bool blindly)
{
    bool only_words = blindly && inquiry->words.count;
    for (size_t i = 0; i < inquiry->count; i++) {
        const struct clue *clue = inquiry->clues[i];
        only_words &= !clue->signer;
        if (clue->customer ? !blindly && strcmp(clue->customer, domain) == 0
                           : blindly && (clue->either || !clue->identifier.domain_token[0]))
            return true;
    }
    return only_words;
}

static void try_domain(struct inquiry *inquiry, const char *domain, const struct customer *customer,
                       bool blindly)
{
    if (!blindly)
        derive(inquiry, &(struct suspect){domain, "", "", ""}, LOCAL_TOKEN_NONE);
    if (wants(inquiry, domain, blindly))
        try_flows(inquiry, domain, customer);
}

static void search_config(struct inquiry *inquiry)
{
    const struct config *config = inquiry->config;
    try_flows(inquiry, "", NULL);
    for (size_t i = 0; i < inquiry->guesses.count; i++)
        try_login(inquiry, inquiry->guesses.items[i]);
    for (size_t i = 0; i < inquiry->uids.count; i++)
        try_user(inquiry, inquiry->uids.items[i]);
    for (size_t i = 0; i < config->policies.count; i++) {
        if (config->policies.items[i]->login)
            try_login(inquiry, config->policies.items[i]->login);
        if (config->policies.items[i]->user)
            try_user(inquiry, config->policies.items[i]->user);
    }

    /* A domain token leads straight to its customer. Only a lone local token needs all flows. */
    for (int blindly = 0; blindly <= 1; blindly++) {
        for (size_t i = 0; i < config->customers.count; i++)
            try_domain(inquiry, config->customers.items[i]->domain, config->customers.items[i],
                       blindly);
        for (size_t i = 0; i < config->keys.count; i++)
            try_domain(inquiry, config->keys.items[i]->signer.domain, NULL, blindly);
    }
}

static void add_tally(struct tally *sum, const struct tally *more)
{
    sum->messages += more->messages;
    sum->recipients += more->recipients;
    for (size_t i = 0; i < LOGGED_COUNT; i++)
        sum->actions[i] += more->actions[i];
    if (more->first && (!sum->first || more->first < sum->first))
        sum->first = more->first;
    if (more->last > sum->last)
        sum->last = more->last;
}

static void add_sighting(struct inquiry *inquiry, struct clue *clue, const struct suspect *suspect,
                         const struct sighting *flow)
{
    struct account *account = account_of(inquiry->arena, clue, suspect);
    if (!account)
        return;
    const struct sighting *latest = account->latest;
    if (!latest || flow->tally.last > latest->tally.last ||
        (flow->tally.last == latest->tally.last && flow->order > latest->order))
        account->latest = flow;
    add_tally(&account->tally, &flow->tally);
    clue->key_in_log |= clue->signer && sighting_has_key(flow, clue->signer, clue->selector);
    for (size_t i = 0; !account->this_message && i < inquiry->sent.count; i++)
        if (inquiry->sent.mails[i]->flow == flow && clue_is_about(clue, inquiry->sent.mails[i]))
            account->this_message = inquiry->sent.mails[i]->queue_id;
}

static void try_sighting(struct inquiry *inquiry, const struct sighting *flow)
{
    const struct config *config = inquiry->config;
    bool auth = strcmp(flow->kind, flow_kind_name(FLOW_AUTH)) == 0;
    struct suspect suspect = {flow->customer, flow->kind, flow->identity,
                              auth ? flow->identity : flow->login};
    struct identifier logged;
    struct error error;
    uint64_t fitting = derive(inquiry, &suspect, LOCAL_TOKEN_MECHANISM);
    if (suspect.name[0])
        fitting |= derive(inquiry, &suspect, LOCAL_TOKEN_ACCOUNT);
    /* Without a secret, only the setting tells that logins share an identifier. */
    if (identifier_read(span_of(flow->rfid), &logged, &error))
        fitting |= compare(inquiry, &suspect, &logged, NULL,
                           !config->secret_count && config->local_token == LOCAL_TOKEN_MECHANISM);
    for (size_t i = 0; i < inquiry->count; i++)
        if (fitting >> i & 1)
            add_sighting(inquiry, inquiry->clues[i], &suspect, flow);
}

static void search(struct inquiry *inquiry)
{
    search_config(inquiry);
    for (size_t i = 0; i < inquiry->flows.count; i++)
        try_sighting(inquiry, inquiry->flows.items[i]);
}

/* For each logged mail that was asked for, or else that has this message's Message-ID. */
static void add_logged_mails(struct inquiry *inquiry, const struct found_message *message)
{
    struct clue clue = {.source = SOURCE_LOG, .proof = PROOF_NONE, .mail = message};
    struct error error;
    if (message) {
        clue.message = message->number;
        clue.message_id = message_id_of(inquiry->arena, &message->file.headers);
    }
    for (size_t i = 0; i < inquiry->sent.count; i++) {
        const struct sent_mail *mail = inquiry->sent.mails[i];
        bool meant = message ? clue.message_id && strcmp(clue.message_id, mail->message_id) == 0
                             : mail->asked_for;
        if (meant && mail->rfid[0] &&
            identifier_read(span_of(mail->rfid), &clue.identifier, &error))
            inquiry_add(inquiry, &clue);
    }
}

void owner_search(struct inquiry *inquiry)
{
    mention_add_clues(inquiry);
    add_logged_mails(inquiry, NULL);
    search(inquiry);
    if (inquiry->count)
        return;
    /* A report itself may have passed the relay, too. */
    for (size_t i = 0; i < inquiry->input.count; i++)
        if (inquiry->input.messages[i].level || inquiry->input.count == 1)
            add_logged_mails(inquiry, &inquiry->input.messages[i]);
    if (inquiry->count)
        search(inquiry);
}
