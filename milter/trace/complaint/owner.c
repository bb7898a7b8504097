#include "trace/complaint/owner.h"

#include <stdio.h>

/* A flow that may be the one. Strings are "" where they do not apply. */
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
           strcmp(kind, flow_kind_name(FLOW_LIST)) == 0;
}

/* Notes in each clue what this identifier of the suspect tells. Returns a bit for each clue that
 * the suspect sends under. */
static uint64_t compare(struct inquiry *inquiry, const struct suspect *suspect,
                        const struct identifier *identifier, const char *secret, bool by_kind)
{
    uint64_t fitting = 0;
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *clue = inquiry->clues[i];
        enum fit fit = fit_of(clue, identifier);
        if (fit == FIT_NONE)
            continue;
        if (!clue->customer)
            clue->customer = arena_strdup(inquiry->arena, suspect->customer);
        if (!clue->secret)
            clue->secret = secret;
        if (fit == FIT_FLOW && !clue->kind)
            clue->kind = arena_strdup(inquiry->arena, suspect->kind);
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

static void add_key(struct buf *key, const char *const *parts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        buf_add(key, parts[i], strlen(parts[i]) + 1);
}

/* The value under that key, or a new zeroed one; NULL without memory. Frees the key. */
static void *find_or_add(struct arena *arena, struct map *map, struct buf *key, size_t size)
{
    void *value = key->failed ? NULL : map_get(map, buf_span(key));
    if (!value) {
        struct span copy = {arena_copy(arena, buf_span(key)), key->len};
        value = arena_alloc(arena, size);
        if (key->failed || !copy.p || !value || !map_put(map, copy, value))
            arena->failed = true;
    }
    buf_free(key);
    return arena->failed ? NULL : value;
}

static struct account *account_of(struct arena *arena, struct clue *clue,
                                  const struct suspect *suspect)
{
    struct buf key = {0};
    add_key(&key, (const char *[]){suspect->kind, suspect->name, suspect->login}, 3);
    struct account *account = find_or_add(arena, &clue->account_index, &key, sizeof *account);
    if (!account || account->kind)
        return account;
    *account = (struct account){.kind = arena_strdup(arena, suspect->kind),
                                .name = arena_strdup(arena, suspect->name),
                                .login = arena_strdup(arena, suspect->login)};
    struct account **accounts =
        arena_grow(arena, clue->accounts, clue->account_count, sizeof(struct account *));
    if (!accounts || arena->failed)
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
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *clue = inquiry->clues[i];
        struct account *account =
            (fitting >> i & 1) && !clue->shared ? account_of(inquiry->arena, clue, &suspect) : NULL;
        if (account)
            account->derived = true;
    }
}

static void try_flows(struct inquiry *inquiry, const char *domain, const struct customer *customer)
{
    for (enum flow_kind kind = FLOW_NONE + 1; kind < FLOW_KIND_COUNT; kind++)
        derive(inquiry, &(struct suspect){domain, flow_kind_name(kind), "", ""},
               LOCAL_TOKEN_MECHANISM);
    for (size_t i = 0; customer && i < customer->logins.count; i++)
        try_named(inquiry, domain, FLOW_AUTH, customer->logins.items[i]);
    for (size_t i = 0; customer && i < customer->lists.count; i++)
        try_named(inquiry, domain, FLOW_LIST, customer->lists.items[i]);
}

static void try_login(struct inquiry *inquiry, const char *login)
{
    struct flow flow = flow_choose(inquiry->arena, &inquiry->config->customers,
                                   &(struct flow_facts){.login = login});
    try_flows(inquiry, flow.domain, NULL);
    try_named(inquiry, flow.domain, FLOW_AUTH, flow.name);
}

static bool wants(const struct inquiry *inquiry, const char *domain, bool blindly)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        const struct clue *clue = inquiry->clues[i];
        if (clue->customer ? !blindly && strcmp(clue->customer, domain) == 0
                           : blindly && (clue->either || !clue->identifier.domain_token[0]))
            return true;
    }
    return false;
}

static void try_domain(struct inquiry *inquiry, const char *domain, const struct customer *customer,
                       bool blindly)
{
    if (!blindly)
        derive(inquiry, &(struct suspect){domain, "", "", ""}, LOCAL_TOKEN_NONE);
    if (wants(inquiry, domain, blindly))
        try_flows(inquiry, domain, customer);
}

void owner_search_config(struct inquiry *inquiry)
{
    const struct config *config = inquiry->config;
    try_flows(inquiry, "", NULL);
    for (size_t i = 0; i < inquiry->guesses.count; i++)
        try_login(inquiry, inquiry->guesses.items[i]);
    for (size_t i = 0; i < config->policies.count; i++)
        if (config->policies.items[i]->login)
            try_login(inquiry, config->policies.items[i]->login);

    /* A domain token leads straight to its customer. Only a lone local token needs all flows. */
    for (int blindly = 0; blindly <= 1; blindly++) {
        for (size_t i = 0; i < config->customers.count; i++)
            try_domain(inquiry, config->customers.items[i]->domain, config->customers.items[i],
                       blindly);
        for (size_t i = 0; i < config->keys.count; i++)
            try_domain(inquiry, config->keys.items[i]->signer.domain, NULL, blindly);
    }
}

static void count_entry(struct arena *arena, struct clue *clue, const struct suspect *suspect,
                        const struct log_entry *entry)
{
    struct account *account = account_of(arena, clue, suspect);
    if (!account)
        return;
    if (entry->time >= account->tally.last) {
        snprintf(account->queue_id, sizeof account->queue_id, "%s", entry->queue_id);
        snprintf(account->client, sizeof account->client, "%s", entry->client);
    }
    tally_add(&account->tally, entry);
    if (!account->this_message && strcmp(entry->queue_id, "NOQUEUE") != 0 &&
        strings_contain(&clue->queue_ids, entry->queue_id))
        account->this_message = arena_strdup(arena, entry->queue_id);
}

bool owner_search_entry(struct inquiry *inquiry, const struct log_entry *entry)
{
    struct sighting {
        bool known;
        uint64_t fitting;
    };
    if (!entry->flow[0] || strcmp(entry->flow, flow_kind_name(FLOW_NONE)) == 0)
        return true;
    bool auth = strcmp(entry->flow, flow_kind_name(FLOW_AUTH)) == 0;
    struct suspect suspect = {entry->customer, entry->flow, entry->identity,
                              auth ? entry->identity : entry->login};
    struct buf key = {0};
    add_key(&key, (const char *[]){entry->customer, entry->flow, entry->identity, entry->rfid}, 4);
    struct sighting *seen = find_or_add(inquiry->arena, &inquiry->seen, &key, sizeof *seen);
    if (!seen)
        return false;
    if (!seen->known) {
        struct identifier logged;
        struct error error;
        /* Without a secret, only the setting tells that logins share an identifier. */
        bool by_kind =
            !inquiry->config->secret_count && inquiry->config->local_token == LOCAL_TOKEN_MECHANISM;
        seen->known = true;
        seen->fitting = derive(inquiry, &suspect, LOCAL_TOKEN_MECHANISM);
        if (suspect.name[0])
            seen->fitting |= derive(inquiry, &suspect, LOCAL_TOKEN_ACCOUNT);
        if (identifier_read(span_of(entry->rfid), &logged, &error))
            seen->fitting |= compare(inquiry, &suspect, &logged, NULL, by_kind);
    }
    for (size_t i = 0; i < inquiry->count; i++)
        if (seen->fitting >> i & 1)
            count_entry(inquiry->arena, inquiry->clues[i], &suspect, entry);
    return !inquiry->arena->failed;
}
