/* limiter_load URL MESSAGES FLOWS: checks seeded random messages, and prints each verdict as a
 * letter, then the mean microseconds for a message. A URL of "-" counts in memory.
 *
 * With FLOWS of 0 the messages have several claims, under a mix of rules. Otherwise each has one
 * claim, in turn from that many flows of one signer, under a signer-wide and a default limit. */
#include "policy/limiter.h"
#include "support/random.h"
#include "util/clock.h"

#include <signal.h>
#include <stdio.h>

#define HOUR_MS 3600000

static struct policy rules[] = {
    {.signer = "big.example", .limit = {100000000, HOUR_MS, false}},
    {.signer = "s0.example", .limit = {900, HOUR_MS, true}},
    {.signer = "s0.example", .rfid = "t1", .limit = {30, HOUR_MS, false}},
    {.signer = "s1.example", .limit = {100, HOUR_MS, false}, .dry_run = true},
    {.signer = "s1.example", .rfid = "t2", .action = POLICY_REJECT, .dry_run = true},
    {.signer = "s2.example", .rfid = "t3", .action = POLICY_REJECT},
    {.signer = "s2.example", .rfid = "t4", .action = POLICY_QUARANTINE},
};

struct load {
    struct limiter *limiter;
    struct policies policies;
    struct random random;
    uint64_t flows;
};

static const struct identifier *name(struct arena *arena, size_t token, size_t local)
{
    struct identifier *identifier = arena_alloc(arena, sizeof *identifier);
    struct error error;
    const char *text = arena_printf(arena, "t%zu.l%zu", token, local);
    return identifier && identifier_read(span_of(text), identifier, &error) ? identifier : NULL;
}

static struct claim random_claim(struct arena *arena, struct random *random)
{
    size_t n = random_below(random, 4 * 8 * 4 * 5);
    return (struct claim){arena_printf(arena, "s%zu.example", n % 4),
                          name(arena, n / 4 % 8, n / 32 % 4), true, n >= 128};
}

static char check_one(struct load *load, size_t number)
{
    struct arena arena = {0};
    struct claim claims[3];
    struct limiter_request request = {.claims = claims, .claim_count = 1, .recipients = 1};
    if (load->flows) {
        claims[0] =
            (struct claim){"big.example", name(&arena, 0, number % load->flows), true, true};
    } else {
        request.claim_count += random_below(&load->random, 3);
        request.recipients += random_below(&load->random, 4);
        for (size_t i = 0; i < request.claim_count; i++)
            claims[i] = random_claim(&arena, &load->random);
    }
    struct limiter_verdict verdict =
        limiter_check(load->limiter, &arena, &load->policies, &request);
    const char *letters = arena.failed ? "!!!!!" : verdict.dry_run ? ".adrq" : ".ADRQ";
    arena_free(&arena);
    return letters[verdict.action];
}

int main(int argc, char **argv)
{
    struct load load = {.random = random_start(7)};
    uint64_t messages;
    if (argc != 4 || !span_to_number(span_of(argv[2]), 100000000, &messages) || messages == 0 ||
        !span_to_number(span_of(argv[3]), 100000000, &load.flows)) {
        fputs("usage: limiter_load URL MESSAGES FLOWS\n", stderr);
        return 64;
    }
    signal(SIGPIPE, SIG_IGN);
    struct arena arena = {0};
    struct error error = {"out of memory"};
    struct limiter_settings settings = {.redis = strcmp(argv[1], "-") != 0 ? argv[1] : NULL};
    load.limiter = limiter_new();
    load.policies.default_limit = (struct rate){load.flows ? 1000000 : 25, HOUR_MS, false};
    bool ready = load.limiter && limiter_configure(load.limiter, &settings, &error);
    for (size_t i = 0; ready && i < (load.flows ? 1 : ARRAY_LEN(rules)); i++)
        ready = policies_add(&load.policies, &arena, &rules[i], &error);

    int64_t started_us = clock_us();
    for (size_t i = 0; ready && i < messages; i++)
        putchar(check_one(&load, i));
    if (ready)
        printf("\n%.1f\n", (double)(clock_us() - started_us) / (double)messages);
    else
        fprintf(stderr, "%s\n", error.text);
    limiter_free(load.limiter);
    policies_free(&load.policies);
    arena_free(&arena);
    return !ready;
}
